import { isDeadlock, isLockTimeout, isRefusal, Obstacle } from '../../base/db/failures.ts'
import { misconfigured } from '../../base/errors.ts'
import { failedVersionCheck, Outdated } from '../access/outdated.ts'
import type { Actor, EventType } from '../events/types.ts'
import type { UserSnapshot } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { decide } from '../users/rules.ts'
import { saveUser } from '../users/save.ts'
import { readState, type State, versionOf } from '../users/state.ts'

export class RowBusy extends Outdated {
  constructor() {
    super("Another transaction holds a lock on the user's row or its table, or keeps changing it")
  }
}

/**
 * Decides what a fact changes in the user's row and account, stores that, and returns the events' types. It throws
 * `RowBusy` if either is locked, or has changed since `state` was read.
 */
export async function storeFact(
  services: Services,
  fact: UserSnapshot,
  actor: Actor,
  state: State,
): Promise<EventType[]> {
  const decision = decide(state, fact, services)
  if (!decision) return []
  const isWritten = await saveUser(services.db, { state, fact, decision, actor }).catch(async (error) => {
    if (!isRefusal(error)) throw error
    if (isLockTimeout(error) || isDeadlock(error)) throw new RowBusy()
    const now = await readState(services.db, fact.scope, { userId: fact.id })
    if (versionOf(now) !== versionOf(state)) throw new RowBusy()
    throw failedVersionCheck(error) ? hiddenRow() : error
  })
  // A sign-in goes on with the row as the app wants it.
  if (!isWritten && fact.source !== 'token') throw new Obstacle('A trigger on users.users skips the update')
  return [...(isWritten ? decision.rowEvents : []), ...decision.accountEvents].map(({ type }) => type)
}

/** The write did not find the row as the read had, although nobody has changed it. */
const hiddenRow = () =>
  misconfigured(
    'A trigger on users.users drops new rows, or row-level security keeps the role in DATABASE_URL from seeing or changing rows. Give that role a policy for all commands, or BYPASSRLS',
  )
