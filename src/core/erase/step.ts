import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { runTogether } from '../../base/db/statement.ts'
import { SECOND } from '../../base/time.ts'
import type { UserKey } from '../projects/fact.ts'
import { lockRow } from '../users/locks.ts'

/** One attempt at erasing one user. */
export interface Erasure extends UserKey {
  db: Database
  /** After this time, no further batch of a large table is started. */
  deadline: number
}

/**
 * The user's id, or null if they have been restored or the row belongs to the other project. Every statement
 * of an erasure filters by it.
 */
export const idIfDeleted = (id: SQLWrapper, scope: SQLWrapper): SQL => sql`(
  select id from users.users where id = ${id}::uuid and coalesce(scope::text, ${scope}::text) = ${scope}::text and exists (
    select from auth_sync.account where (id, scope) = (${id}, ${scope}::text) and deleted_at is not null
  )
)`

/** Whether the user in $1 still has linked customer records. */
export const hasRecords = sql`exists (select from companies.company_customer where user_id = $1)`

/** Runs one step of an erasure as a short transaction of its own, with the user's row locked. */
export async function runStep<const Queries extends PromiseLike<unknown>[]>(
  { db, id, deadline }: Erasure,
  ...queries: Queries
) {
  // The chores allow more time than a request does. A foreign key with no index may need that time.
  const total = Math.min(Math.max(deadline - Date.now(), 2 * SECOND), 7 * SECOND)
  const [, ...results] = await runTogether(db, [lockRow(db, id), ...queries], { lock: 500, total })
  return results
}
