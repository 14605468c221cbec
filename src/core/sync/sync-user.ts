import { Problem } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { readAccount } from '../access/account.ts'
import { recordUnconfirmedDeletion } from '../access/end-access.ts'
import { untilStored } from '../access/outdated.ts'
import type { Actor } from '../events/types.ts'
import { type Proof, proofIn } from '../link/proof.ts'
import { deletion, type UserKey, type Visit } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { readState, type State } from '../users/state.ts'
import { applyFact } from './apply.ts'
import { type Answer, askAuth } from './ask-auth.ts'
import { applyDeletion } from './delete.ts'
import type { Outcome } from './pending.ts'

// What a request can start: each function calls Auth about one user, and applies what it answers.

interface Asking {
  known?: State
  /** It is stored in one write with Auth's answer. */
  visit?: Visit
}

/** Asks Auth about a user, and applies the answer if they exist. */
export function syncWithAuth(
  services: Services,
  user: UserKey,
  actor: Actor,
  { known, visit }: Asking = {},
): Promise<Answer & Outcome> {
  const read = () => readState(services.db, user.scope, { userId: user.id })
  async function askAndApply(state: State) {
    const { fact, record } = await askAuth(services, user)
    if (fact.kind === 'deleted') return { fact, record, events: [] }
    // The guard has checked the visit's token against `known`, but not against a later state.
    const withVisit = state === known ? { ...fact, visit } : fact
    return { fact, record, ...(await applyFact(services, withVisit, actor, state)) }
  }
  return untilStored(read, askAndApply, known)
}

/** The same for the sender of a request. If Auth has no such user, their access ends, and reconcile erases them. */
export async function syncCaller(services: Services, user: UserKey, how: Asking = {}): Promise<Answer> {
  const actor: Actor = how.visit ? { type: 'user', id: user.id } : { type: 'system' }
  const { fact, record, obstacle } = await syncWithAuth(services, user, actor, how)
  if (obstacle) throw obstacle.error
  if (fact.kind === 'seen') return { fact, record }
  if (!how.known?.account.deletedAt) await recordUnconfirmedDeletion(services.db, fact, false)
  throw new Problem('user_deleted')
}

/** What a user has proved, by an answer of Auth's that is on its way. */
export async function proofFrom(services: Services, scope: Scope, answer: Promise<Answer>): Promise<Proof> {
  // Both settle before either can throw, so that no write goes on behind the caller's back.
  const [synced, settings] = await Promise.allSettled([answer, services.project(scope).auth.getSettings()])
  if (synced.status === 'rejected') throw synced.reason
  if (settings.status === 'rejected') throw settings.reason
  return proofIn(synced.value.record, settings.value)
}

/** Returns the caller's email if Auth, asked now, has seen proof that they own it. */
export const provenEmail = async (services: Services, user: UserKey, how?: Asking): Promise<string | null> =>
  (await proofFrom(services, user.scope, syncCaller(services, user, how))).email

/** Whether a customer record waits for Auth's word on the user's email. */
export const needsProof = ({ config }: Services, state: State): boolean =>
  state.isRecordWaiting && config.linkPolicy === 'confirmed'

/** Deletes the account in Supabase and then here. If Supabase refuses or is down, nothing changes. */
export async function deleteAccount(services: Services, user: UserKey, actor: Actor): Promise<Outcome> {
  // The erasure must know whether a business user's email is confirmed, which their tokens do not say.
  if (user.scope === 'business') await syncWithAuth(services, user, { type: 'system' })
  const fact = deletion(user, await services.project(user.scope).auth.deleteUser(user.id))
  return untilStored(
    () => readAccount(services.db, user.scope, user.id),
    (account) => applyDeletion(services, fact, actor, account, { isOrdered: true }),
  )
}
