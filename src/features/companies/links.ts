import { and, eq, type SQL } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../base/db/tables/companies.ts'
import { users } from '../../base/db/tables/users.ts'
import { transact } from '../../base/db/transact.ts'
import { Problem } from '../../base/errors.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { Actor, NewEvent } from '../../core/events/types.ts'
import { lockUser } from '../../core/sync/locks.ts'
import { getCustomer, isCustomer, lockCustomer } from './customers.ts'
import { actorOf, type Staff } from './membership.ts'

// Links made or undone by hand. The automatic ones are made in sync/link.ts.

function unlink(db: Database, which: SQL | undefined, actor: Actor): Promise<void> {
  return transact(db, async (tx) => {
    const { id: customerId, companyId, userId } = await lockCustomer(tx, which)
    if (!userId) return
    await tx.update(customers).set({ userId: null }).where(eq(customers.id, customerId))
    await tx.insert(undoneLinks).values({ userId, customerId }).onConflictDoNothing()

    const [user] = await tx.select({ scope: users.scope }).from(users).where(eq(users.id, userId))
    await recordEvents(tx, actor, {
      type: 'customer.unlinked',
      scope: user?.scope,
      userId,
      companyId,
      customerId,
    })
  })
}

export function unlinkAsStaff(db: Database, staff: Staff, id: string): Promise<void> {
  return unlink(db, isCustomer(staff.companyId, id), actorOf(staff))
}

export function unlinkAsCustomer(db: Database, userId: string, id: string): Promise<void> {
  return unlink(db, and(eq(customers.id, id), eq(customers.userId, userId)), { type: 'user', id: userId })
}

/** Makes a member a customer of their own company, under their business identity. */
export function linkSelf(db: Database, staff: Staff, customerId: string) {
  const { companyId, userId } = staff
  return transact(db, async (tx) => {
    await lockUser(tx, userId)
    const customer = await lockCustomer(tx, isCustomer(companyId, customerId))
    if (customer.userId && customer.userId !== userId) throw new Problem('already_linked')
    if (!customer.userId) {
      await tx.update(customers).set({ userId }).where(eq(customers.id, customerId))
      await tx
        .delete(undoneLinks)
        .where(and(eq(undoneLinks.userId, userId), eq(undoneLinks.customerId, customerId)))
      const event: NewEvent = { type: 'customer.linked', scope: 'business', userId, companyId, customerId }
      await recordEvents(tx, actorOf(staff), event)
    }
    return getCustomer(tx, companyId, customerId)
  })
}
