import { Outdated } from '../../../core/access/outdated.ts'
import type { Proof } from '../../../core/link/proof.ts'
import type { UserKey } from '../../../core/projects/fact.ts'
import { requireOwnProject } from '../../../core/projects/own-project.ts'
import type { Services } from '../../../core/services.ts'
import { proofFrom, syncWithAuth } from '../../../core/sync/sync-user.ts'

/** A user with the email and the phone that they claim. */
export interface Claimant extends UserKey {
  email?: string | null
  phone?: string | null
}

export interface AskedProof extends Proof {
  /** The answer was the first news of a confirmation, which ends the sessions from before it. */
  hasEndedSessions?: boolean
}

export type ProofOf = (user: Claimant) => AskedProof

const MAX_QUESTIONS = 10

class Unasked extends Error {
  readonly user: UserKey

  constructor({ scope, id }: UserKey) {
    super()
    this.user = { scope, id }
  }
}

/** For somebody who need not be the caller. The answer is stored, as the guard stores it. An outage throws. */
async function askForProof(services: Services, user: UserKey): Promise<AskedProof> {
  await requireOwnProject(services, user.scope)
  const answer = syncWithAuth(services, user, { type: 'system' })
  const proof = await proofFrom(services, user.scope, answer)
  return { ...proof, hasEndedSessions: (await answer).events.includes('sessions.ended') }
}

/**
 * Runs `work`, which may ask what a user has proved. Each new question ends the run, and it starts again with
 * Auth's answer. So none of its own transactions is open while Auth is asked, and Auth is asked only when it matters.
 */
export async function withProofs<T>(
  services: Services,
  work: (proofOf: ProofOf, asked: AskedProof[]) => Promise<T>,
): Promise<T> {
  const answers = new Map<string, AskedProof>()
  const proofOf: ProofOf = (user) => {
    const { scope, id, email, phone = null } = user
    if (scope === 'client' && services.config.linkPolicy === 'always' && email !== undefined)
      return { email, phone }
    const answer = answers.get(id)
    if (!answer) throw new Unasked(user)
    return answer
  }
  while (answers.size < MAX_QUESTIONS) {
    try {
      return await work(proofOf, [...answers.values()])
    } catch (error) {
      if (!(error instanceof Unasked)) throw error
      answers.set(error.user.id, await askForProof(services, error.user))
    }
  }
  throw new Outdated('Too many users share one email')
}
