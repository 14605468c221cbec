import { isDeadlock, isLockTimeout, isRefusal, Obstacle } from '../../base/db/failures.ts'
import { misconfigured, Problem } from '../../base/errors.ts'
import { SECOND, sleep } from '../../base/time.ts'
import { isSameRevision } from '../access/account.ts'
import { failedVersionCheck, Outdated } from '../access/outdated.ts'
import type { Actor, EventType } from '../events/types.ts'
import type { UserSnapshot } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { decide } from '../users/rules.ts'
import { saveUser } from '../users/save.ts'
import { readState, type State, versionOf } from '../users/state.ts'

export class RowBusy extends Problem {
  constructor() {
    super('database_unavailable', {
      reason: "Another transaction holds a lock on the user's row or its table",
    })
  }
}

/**
 * Decides what a fact changes in the user's row and account, stores that, and returns the events' types. If the
 * row is locked or changed meanwhile, it decides again. If a newer fact is stored meanwhile, it throws `Outdated`.
 */
export async function storeFact(
  { db, config }: Services,
  fact: UserSnapshot,
  actor: Actor,
  state: State,
): Promise<EventType[]> {
  // A request can only wait for the row. Other work gives up sooner, and is left to the chores.
  const [startedAt, patience] = [Date.now(), fact.source === 'token' ? 5 * SECOND : SECOND]

  for (;;) {
    const decision = decide(state, fact, config)
    if (!decision) return []
    try {
      const isWritten = await saveUser(db, state, { fact, decision }, actor)
      // A sign-in goes on with the row as the app wants it.
      if (!isWritten && fact.source !== 'token')
        throw new Obstacle('A trigger on users.users skips the update')
      return [...(isWritten ? decision.rowEvents : []), ...decision.accountEvents].map(({ type }) => type)
    } catch (error) {
      if (!isRefusal(error)) throw error
      const before = state
      state = await readState(db, fact.scope, { userId: fact.id, sessionId: fact.visit?.sessionId })
      // A token that was stored meanwhile may be newer than Auth's answer.
      const { contactAt } = state.account
      const isOvertaken = contactAt !== before.account.contactAt && (contactAt ?? 0) > fact.at
      if (isOvertaken || !isSameRevision(state.account, before.account)) throw new Outdated()
      const mayPassNow = versionOf(state) !== versionOf(before) || isLockTimeout(error) || isDeadlock(error)
      if (!mayPassNow) throw failedVersionCheck(error) ? hiddenRow() : error
    }
    const waited = Date.now() - startedAt
    if (waited > patience) throw new RowBusy()
    await sleep(Math.min(waited / 2, 250))
  }
}

/** The write did not find the row as the read had, although nobody has changed it. */
const hiddenRow = () =>
  misconfigured(
    'A trigger on users.users drops new rows, or row-level security keeps the role in DATABASE_URL from seeing or changing rows. Give that role a policy for all commands, or BYPASSRLS',
  )
