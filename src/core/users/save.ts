import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import type { Query } from '../../base/db/query.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import type { Limits } from '../../base/db/transaction-settings.ts'
import type { Scope } from '../../base/scope.ts'
import { formatInstant, SECOND } from '../../base/time.ts'
import { type AccountWrite, writeAccounts } from '../access/write-account.ts'
import type { Actor } from '../events/types.ts'
import type { UserSnapshot } from '../projects/fact.ts'
import { markEnded } from '../sessions/end-all-sessions.ts'
import { changesCopies, type Decision, touchesRow } from './rules.ts'
import type { State } from './state.ts'
import { ALL_COLUMNS, type Column, insertRows, type RowWrite, updateRow, writeCopies } from './write-row.ts'

// Stores a decision as one short transaction, in one round trip. The row comes first and the account last, so a
// ban or a sign-out never waits for the app's triggers. If either has changed since it was read, all rolls back.

/** A lock is not waited for, because the connection is better used by another user meanwhile. */
const LIMITS: Limits = { lock: 100, total: 5 * SECOND }

const lockRowIfUnchanged = statement(sql`
  select auth_sync.expect_unchanged((select xmin::text from users.users where id = $1::uuid for no key update) = $2::text)`)

export interface Decided {
  fact: UserSnapshot
  decision: Decision
}

function toRowWrite({ fact, decision }: Decided, actor: Actor): RowWrite {
  return {
    ...decision.changes,
    id: fact.id,
    createdAt: fact.createdAt ? formatInstant(fact.createdAt) : undefined,
    ...decision.copies,
    events: decision.rowEvents,
    actorType: actor.type,
    actorId: actor.id,
  }
}

function toAccountWrite({ fact, decision }: Decided): AccountWrite {
  return { id: fact.id, account: decision.account, events: decision.accountEvents, visit: fact.visit }
}

/** Returns false if one of the app's triggers skipped the update of the row. The rest is then stored. */
export async function saveUser(db: Database, state: State, decided: Decided, actor: Actor): Promise<boolean> {
  const { id, scope } = decided.fact
  const { changes, account } = decided.decision
  const accountQueries: Query[] = [writeAccounts(db, scope, [toAccountWrite(decided)], actor)]
  if (account.sessionsEndedAt && account.sessionsEndedAt !== state.account.sessionsEndedAt)
    accountQueries.push(markEnded(db, id, scope, formatInstant(account.sessionsEndedAt), null))
  if (!touchesRow(state, decided.decision)) return runTogether(db, accountQueries).then(() => true)

  const { row } = state
  const values = JSON.stringify([{ ...toRowWrite(decided, actor), version: row?.version }])
  const columns = row ? (Object.keys(changes).sort() as Column[]) : ALL_COLUMNS
  const write =
    columns.length > 0 ? (row ? updateRow(scope, columns) : insertRows(scope))(db, values) : undefined
  const queries = [
    row && lockRowIfUnchanged(db, id, row.version),
    write,
    changesCopies(state, decided.decision) ? writeCopies(columns)(db, values) : undefined,
    ...accountQueries,
  ].filter((query) => query !== undefined)
  const results = await runTogether(db.lanes.rows, queries, LIMITS)
  return !write || results[queries.indexOf(write)]?.length === 1
}

/** For reconcile's backfill: stores users who have neither a row nor an account, all or none. */
export async function saveNewUsers(
  db: Database,
  scope: Scope,
  users: Decided[],
  actor: Actor,
): Promise<void> {
  const rows = JSON.stringify(users.map((user) => toRowWrite(user, actor)))
  const accounts = writeAccounts(db, scope, users.map(toAccountWrite), actor)
  // A sign-in of one of these users waits this long at most.
  const limits = { ...LIMITS, total: 200 + 2 * users.length }
  await runTogether(db, [insertRows(scope)(db, rows), writeCopies(ALL_COLUMNS)(db, rows), accounts], limits)
}
