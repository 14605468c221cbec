import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { runTogether } from '../../base/db/statement.ts'
import { SECOND } from '../../base/time.ts'
import type { UserKey } from '../sync/fact.ts'
import { lockRow } from '../sync/locks.ts'

/** One attempt at erasing one user. */
export interface Erasure extends UserKey {
  db: Database
  /** After this, no more of a large table is begun. */
  deadline: number
}

/** The user's id, or null if they are back or the row is the other project's. Every statement of an erasure goes by it. */
export const idIfDeleted = (id: SQLWrapper, scope: SQLWrapper): SQL => sql`(
  select id from users.users where id = ${id}::uuid and coalesce(scope::text, ${scope}::text) = ${scope}::text and exists (
    select from auth_sync.account where (id, scope) = (${id}, ${scope}::text) and deleted_at is not null
  )
)`

/** Of the user in $1. */
export const hasRecords = sql`exists (select from companies.company_customer where user_id = $1)`

/** Runs one step of an erasure as a short transaction of its own, with the user's row locked. */
export async function runStep<const Queries extends PromiseLike<unknown>[]>(
  { db, id, deadline }: Erasure,
  ...queries: Queries
) {
  // The chores have more time than a request, which a foreign key with no index may need.
  const total = Math.min(Math.max(deadline - Date.now(), 2 * SECOND), 7 * SECOND)
  const [, ...results] = await runTogether(db, [lockRow(db, id), ...queries], { lock: 500, total })
  return results
}
