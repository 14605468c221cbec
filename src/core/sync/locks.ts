import { and, eq, isNull, type SQL } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { prepared } from '../../base/db/prepared.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { only } from '../../base/db/transact.ts'
import { Problem, type ProblemCode } from '../../base/errors.ts'
import type { UserKey } from './fact.ts'
import { type Account, accounts } from './tables.ts'

// Locks are rows, because Hyperdrive and transaction poolers have no advisory locks.
// They are taken in this order: account, user, company, anything else.

export function isAccount({ scope, id }: UserKey): SQL | undefined {
  return and(eq(accounts.id, id), eq(accounts.scope, scope))
}

/** The upsert locks the row even at first sight, which settles a deletion against a first request. */
export async function lockAccount(tx: Transaction, { scope, id }: UserKey): Promise<Account> {
  return only(
    await prepared(
      tx
        .insert(accounts)
        .values({ scope, id })
        .onConflictDoUpdate({ target: [accounts.id, accounts.scope], set: { scope } })
        .returning(),
    ),
  )
}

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
