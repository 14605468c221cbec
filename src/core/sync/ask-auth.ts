import type { AuthUserReply } from '../../base/supabase/auth-user.ts'
import { untilStored } from '../access/outdated.ts'
import type { Actor } from '../events/types.ts'
import { deletion, type Fact, factFromAnswer, type UserKey, type Visit } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { readState, type State } from '../users/state.ts'
import { applyFact } from './apply.ts'
import type { Outcome } from './pending.ts'

export interface Answer {
  fact: Fact
  /** Absent if Auth has no such user. */
  record?: AuthUserReply
}

/**
 * Fetches one user from Auth. Read the account first, and store the answer at that account's revision. The
 * answer is then newer than all that is stored, whatever any clock says.
 */
export async function askAuth(services: Services, user: UserKey): Promise<Answer> {
  const { value: record, answeredAt } = await services.project(user.scope).auth.lookUpUser(user.id)
  return {
    record,
    fact: record ? factFromAnswer(user.scope, record, answeredAt) : deletion(user, answeredAt),
  }
}

/** Asks Auth about a user, and applies the answer if they exist. It erases nobody. */
export function syncWithAuth(
  services: Services,
  user: UserKey,
  actor: Actor,
  { known, visit }: { known?: State; visit?: Visit } = {},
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
