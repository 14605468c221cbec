import { and, asc, eq, inArray, type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { emailKey } from '../../base/db/columns.ts'
import type { Transaction } from '../../base/db/connect.ts'
import { prepared } from '../../base/db/prepared.ts'
import { companyCustomers as customers, undoneLinks } from '../../base/db/tables/companies.ts'
import { fittedName, type UserRow, users } from '../../base/db/tables/users.ts'
import { recordEvents } from '../events/record.ts'
import type { NewEvent } from '../events/types.ts'

/** The customer records that are waiting for a user: unlinked, at their address, and never undone. */
export function isWaitingFor(userId: SQLWrapper | string, email: SQLWrapper | string): SQL {
  return sql`${customers.userId} is null and ${customers.emailKey} = ${emailKey(email)} and not exists (
    select from ${undoneLinks} where ${undoneLinks.userId} = ${userId} and ${undoneLinks.customerId} = ${customers.id}
  )`
}

export async function hasWaitingCustomer(tx: Transaction, user: UserRow): Promise<boolean> {
  const waiting = tx.select({ id: customers.id }).from(customers).where(isWaitingFor(user.id, user.email))
  return (await prepared(waiting)).length > 0
}

/** Links every waiting record to a locked client user whose address is trusted. */
export async function linkCustomers(tx: Transaction, user: UserRow): Promise<void> {
  // A record that an import has locked is left for the next request, so that this one does not stall.
  const waiting = tx
    .select({ id: customers.id })
    .from(customers)
    .where(isWaitingFor(user.id, user.email))
    .for('no key update', { skipLocked: true })
  const linked = await prepared(
    tx
      .update(customers)
      .set({ userId: user.id })
      .where(inArray(customers.id, waiting))
      .returning({ customerId: customers.id, companyId: customers.companyId }),
  )

  const events = linked.map(
    (link): NewEvent => ({ type: 'customer.linked', scope: 'client', userId: user.id, ...link }),
  )
  await Promise.all([recordEvents(tx, { type: 'user', id: user.id }, events), backfillName(tx, user)])
}

/** Gives a locked user who has never had a name that of their oldest linked record. */
export async function backfillName(tx: Transaction, user: UserRow): Promise<void> {
  if (user.nameSettled || user.globalName) return

  const [oldest] = await prepared(
    tx
      .select({ name: sql<string>`left(btrim(${customers.name}), 255)` })
      .from(customers)
      .where(and(eq(customers.userId, user.id), sql`${customers.name} ~ '\\S'`))
      .orderBy(asc(customers.createdAt), asc(customers.id))
      .limit(1),
  )
  if (!oldest) return

  await Promise.all([
    prepared(
      tx
        .update(users)
        .set({ globalName: fittedName(oldest.name), nameSettled: true })
        .where(eq(users.id, user.id)),
    ),
    recordEvents(
      tx,
      { type: 'system' },
      { type: 'user.updated', scope: user.scope, userId: user.id, data: { fields: ['globalName'] } },
    ),
  ])
}
