import { and, eq, isNull, sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { prepared } from '../../base/db/prepared.ts'
import { statement } from '../../base/db/statement.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { Problem, type ProblemCode } from '../../base/errors.ts'

// All the locking rules. Locks are rows, because Hyperdrive and transaction poolers have no advisory locks.
//
// 1. The account's row orders the changes to a user's access. A transaction takes it last, after the app's
//    tables and triggers, so a deletion, ban or sign-out always gets it soon.
// 2. The user's row in users.users orders all else about them: edits, links and the steps of an erasure.
// 3. A transaction that needs more takes the user's row, then the company's, then anything else.
//    `transact` retries the rare deadlock.
// 4. Nobody calls Supabase while holding a lock.

/** Goes first in a `runTogether`, so that the statements after it see all that the lock's last holder wrote. */
export const lockRow = statement(sql`select from users.users where id = $1::uuid for no key update`)

/** Held by each step of linking. It keeps the row from being deleted, but lets the user sign in meanwhile. */
export const lockRowAgainstDeletion = statement(
  sql`select from users.users where id = $1::uuid for key share`,
)

/**
 * Also waits for the steps of linking, so that no record is linked between the last check for records and the
 * row's deletion.
 */
export const lockRowForDeletion = statement(sql`select from users.users where id = $1::uuid for update`)

/** Holds off the user's erasure until the transaction ends, so that no data is written after it. */
export async function lockUser(
  tx: Transaction,
  id: string,
  ifGone: ProblemCode = 'user_deleted',
): Promise<UserRow> {
  const [user] = await prepared(
    tx
      .select()
      .from(users)
      .where(and(eq(users.id, id), isNull(users.deletedAt)))
      .for('no key update'),
  )
  if (!user) throw new Problem(ifGone)
  return user
}
