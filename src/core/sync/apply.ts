import { isObstacle } from '../../base/db/failures.ts'
import { isSameRevision } from '../access/account.ts'
import { recordRestrictions } from '../access/end-access.ts'
import { Outdated } from '../access/outdated.ts'
import type { Actor } from '../events/types.ts'
import type { UserSnapshot } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { liveRow } from '../users/rules.ts'
import { readState, type State } from '../users/state.ts'
import { type Outcome, queueRetry } from './pending.ts'
import { RowBusy, storeFact } from './store.ts'

/** What was read of a user before the fact was fetched or checked. A ban needs only the account. */
export type Known = Pick<State, 'account'> | State

/**
 * Applies a fact about a user who exists: first what ends their access, which nothing of the app's can block, and then the
 * rest, which is left to the chores if the app blocks it. It throws `Outdated` if the account's revision has moved
 * since `known` was read.
 */
export async function applyFact(
  services: Services,
  fact: UserSnapshot,
  actor: Actor,
  known: Known,
): Promise<Outcome> {
  const access = await recordRestrictions(services.db, fact, actor, known.account)
  const events = access?.events ?? []
  const read = async () => {
    const state = await readState(services.db, fact.scope, {
      userId: fact.id,
      sessionId: fact.visit?.sessionId,
    })
    if (!isSameRevision(state.account, (access ?? known).account)) throw new Outdated()
    return state
  }

  let state: State | undefined
  try {
    state = 'row' in known && !access ? known : await read()
    return { events: [...events, ...(await storeFact(services, fact, actor, state))] }
  } catch (error) {
    if (error instanceof Outdated || !(access || isObstacle(error) || error instanceof RowBusy)) throw error
    const cause = await queueRetry(services, fact, 'update', error)
    // The row's copy of a ban refuses the user too, and the database may have refused only another value.
    if (state && liveRow(state) && isObstacle(error))
      events.push(...(await storeFact(services, onlyBan(fact), actor, state).catch(() => [])))
    return { events, obstacle: { cause, error } }
  }
}

const onlyBan = (fact: UserSnapshot): UserSnapshot => ({
  ...fact,
  contact: undefined,
  confirmations: undefined,
  name: undefined,
  visit: undefined,
})
