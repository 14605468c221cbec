import { sql } from 'drizzle-orm'
import { isDeadlock, isLockTimeout, isRefusal } from '../../base/db/failures.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { misconfigured, Problem } from '../../base/errors.ts'
import { SECOND, sleep } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import type { UserSnapshot } from './fact.ts'
import type { Outcome } from './outcome.ts'
import { decide } from './rules.ts'
import { saveAlone, saveWithOthers, type Write } from './save.ts'
import { readState, type State, versionOf } from './state.ts'

export class RowBusy extends Problem {
  constructor() {
    super('database_unavailable', { reason: "Another transaction holds a lock on the user's row" })
  }
}

const isBarredByPolicy = statement(sql`
  select now() where row_security_active('users.users') and exists (select from users.users where id = $1::uuid)
    and not exists (select from users.users where id = $1 for no key update)`)

/**
 * Decides on the state as it was read, and stores that in one statement if the state has not changed since.
 * Otherwise it reads and decides again. It holds no connection while it waits for a lock.
 */
export async function updateRow(
  services: Services,
  fact: UserSnapshot,
  actor: Actor,
  known?: State,
): Promise<Outcome> {
  const { db, config, turns } = services
  const read = () => readState(db, fact.scope, fact.session?.token ?? { userId: fact.id })
  // A request can only wait for the lock. Other work gives up sooner, and is left to the chores.
  const patience = fact.source === 'token' ? 5 * SECOND : SECOND
  let state = known ?? (await read())
  // While one write of this user is slow, their other writes would only delay the batched statement.
  let isSlow = turns.single.count(fact.id) > 0
  const save = (write: Write) =>
    isSlow
      ? turns.single.take(fact.id, () => saveAlone(db, write), { patience, refusal: () => new RowBusy() })
      : saveWithOthers(db, write)

  for (let waited = 0, attempt = 1; waited < patience && attempt <= 200; attempt++) {
    const decision = decide(state, fact, config)
    const { next, events, changesRow } = decision
    if (!next) return { events: [] }

    let refusal: unknown
    const startedAt = Date.now()
    const user = await save({ ...decision, next, state, fact, actor }).catch((error) => {
      if (!isRefusal(error)) throw error
      refusal = error
    })
    if (user) return { user, events: events.map(({ type }) => type), rowKept: !changesRow && state === known }

    const before = state
    state = await read()
    if (versionOf(state) !== versionOf(before)) continue
    if (refusal && !isSlow) {
      isSlow = true
      continue
    }
    if (refusal && !isLockTimeout(refusal) && !isDeadlock(refusal)) throw refusal
    await refusePolicy(services, fact.id)
    await sleep(Math.min(5 + waited / 2, 250))
    waited += Date.now() - startedAt
  }
  throw new RowBusy()
}

/** Row-level security that allows no update makes the row look locked for ever. */
async function refusePolicy({ db }: Services, id: string): Promise<void> {
  const [rows] = await runTogether(db, [isBarredByPolicy(db, id)], { lock: 1, total: SECOND }).catch(
    (error) => (isLockTimeout(error) ? [[]] : Promise.reject(error)),
  )
  if (rows.length > 0)
    throw misconfigured(
      'Row-level security on users.users keeps the role in DATABASE_URL from changing rows. Give it a policy for all commands, or BYPASSRLS',
    )
}
