import { sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import type { Database } from '../../base/db/connect.ts'
import { isRefusal } from '../../base/db/failures.ts'
import type { Query } from '../../base/db/query.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import type { Limits } from '../../base/db/transaction-settings.ts'
import type { Scope } from '../../base/scope.ts'
import { formatInstant, SECOND } from '../../base/time.ts'
import { type AccountWrite, writeAccounts } from '../access/write-account.ts'
import type { Actor } from '../events/types.ts'
import type { UserSnapshot } from '../projects/fact.ts'
import { markEnded } from '../sessions/end-all-sessions.ts'
import { changesCopies, type Decision, isOnlyLogin, touchesRow } from './rules.ts'
import type { State } from './state.ts'
import { ALL_COLUMNS, type Column, insertRows, type RowWrite, updateRows, writeCopies } from './write-row.ts'

// Stores decisions as one short transaction, in one round trip. The rows come first and the accounts last, so a
// ban or a sign-out never waits for the app's triggers. If any has changed since it was read, all rolls back.

/** A lock is not waited for, because the connection is better used by another user meanwhile. */
const LIMITS: Limits = { lock: 100, total: 5 * SECOND }
/** One user's slow trigger delays the others of a batch by this much. */
const BATCH_LIMITS: Limits = { ...LIMITS, total: 250 }

export interface Decided {
  /** What was read before the decision. */
  state: State
  fact: UserSnapshot
  decision: Decision
  actor: Actor
}

const lockRowsIfUnchanged = statement(sql`
  select auth_sync.expect_unchanged((select xmin::text from users.users where id = read.id for no key update) = version)
  from unnest((select $1::uuid[]), (select $2::text[])) as read (id, version)`)

function toRowWrite({ state, fact, decision, actor }: Decided): RowWrite {
  return {
    ...decision.changes,
    id: fact.id,
    version: state.row?.version,
    createdAt: fact.createdAt ? formatInstant(fact.createdAt) : undefined,
    ...decision.copies,
    events: decision.rowEvents,
    actorType: actor.type,
    actorId: actor.id,
  }
}

function toAccountWrite({ fact, decision, actor }: Decided): AccountWrite {
  return { id: fact.id, account: decision.account, events: decision.accountEvents, visit: fact.visit, actor }
}

const columnsOf = ({ state, decision }: Decided): Column[] =>
  state.row ? (Object.keys(decision.changes).sort() as Column[]) : ALL_COLUMNS

/** For users who set the same columns, and of whom all or none have a row. */
function rowQueries(db: Database, scope: Scope, alike: Decided[]) {
  const [first] = alike as [Decided]
  const [rows, columns] = [alike.map(toRowWrite), columnsOf(first)]
  const values = JSON.stringify(rows)
  const lock = first.state.row
    ? lockRowsIfUnchanged(
        db,
        rows.map(({ id }) => id),
        rows.map(({ version }) => version),
      )
    : undefined
  const write =
    columns.length > 0 ? (lock ? updateRows(scope, columns) : insertRows(scope))(db, values) : undefined
  const hasCopies = alike.some(({ state, decision }) => changesCopies(state, decision))
  return { write, all: [lock, write, hasCopies ? writeCopies(columns)(db, values) : undefined] }
}

function accountQueries(db: Database, scope: Scope, users: Decided[]): Query[] {
  const endings = users.flatMap(({ state, fact, decision: { account } }) =>
    account.sessionsEndedAt && account.sessionsEndedAt !== state.account.sessionsEndedAt
      ? [markEnded(db, fact.id, scope, formatInstant(account.sessionsEndedAt), null)]
      : [],
  )
  return [writeAccounts(db, scope, users.map(toAccountWrite)), ...endings]
}

/** Returns false if one of the app's triggers skipped the update of a lone user's row. The rest is then stored. */
async function saveUsers(db: Database, scope: Scope, users: Decided[], limits?: Limits): Promise<boolean> {
  const withRows = users.filter(({ state, decision }) => touchesRow(state, decision))
  const kinds = Map.groupBy(withRows, (user) => `${Boolean(user.state.row)} ${columnsOf(user)}`)
  const rows = [...kinds.values()].map((alike) => rowQueries(db, scope, alike))
  const queries = [
    ...rows.flatMap(({ all }) => all).filter((query) => query !== undefined),
    ...accountQueries(db, scope, users),
  ]
  const results = await runTogether(db, queries, limits)
  return rows.every(({ write }) => !write || results[queries.indexOf(write)]?.length !== 0)
}

/** Returns whether the user was stored. If Postgres refuses one of them, nobody was. */
const saveInBatch = batched(async (db, scope, users: Decided[]) => {
  // A user's token and their webhook often come together, and only one of the two can still have its version.
  const chosen = new Map(users.map((user) => [user.fact.id, user]))
  try {
    await saveUsers(db, scope, [...chosen.values()], BATCH_LIMITS)
    return users.map((user) => chosen.get(user.fact.id) === user)
  } catch (error) {
    if (isRefusal(error)) return users.map(() => false)
    throw error
  }
}, 2)

/**
 * The two common writes of a row try a batch first. All else is a transaction of its own, so that one user's trigger or lock
 * affects no other. Returns false if a trigger skipped the update of the row, which a sign-in need not know.
 */
export async function saveUser(db: Database, user: Decided): Promise<boolean> {
  const { state, fact, decision } = user
  if (!touchesRow(state, decision)) {
    // The dashboard's webhooks report each sign-in, which only moves our own timestamps. Their batch has no row.
    const isNoNews = fact.source === 'webhook' && decision.accountEvents.length === 0
    if (isNoNews && (await saveInBatch(db, fact.scope, user))) return true
    return saveUsers(db, fact.scope, [user])
  }
  if (fact.ban?.bannedUntil) return saveUsers(db.lanes.bannedRows, fact.scope, [user], LIMITS)
  const isCommon = !state.row || (fact.source === 'token' && isOnlyLogin(state, decision))
  if (isCommon && (await saveInBatch(db.lanes.rows, fact.scope, user))) return true
  return saveUsers(db.lanes.rows, fact.scope, [user], LIMITS)
}

/** For reconcile's backfill: stores users who have neither a row nor an account, all or none. */
export async function saveNewUsers(db: Database, scope: Scope, users: Decided[]): Promise<void> {
  // A sign-in of one of these users waits this long at most.
  await saveUsers(db, scope, users, { ...LIMITS, total: 200 + 2 * users.length })
}
