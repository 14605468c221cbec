import { and, eq, type SQL } from 'drizzle-orm'
import type { Database, Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { transact } from '../../../base/db/transact.ts'
import { invalidRequest, Problem } from '../../../base/errors.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'
import { nameFromRecords } from '../../../core/link/link.ts'
import type { UserKey } from '../../../core/projects/fact.ts'
import type { Services } from '../../../core/services.ts'
import { lockUser } from '../../../core/users/locks.ts'
import { actorOf, lockMemberWithRole, type Staff } from '../company/membership.ts'
import {
  type Customer,
  getCustomer,
  getWithCompany,
  isCustomer,
  lockCustomer,
} from '../customers/customers.ts'
import { clearDefaultCompany } from '../members/access-cleanup.ts'
import { claimCodes } from '../tables.ts'

// Links made or undone by hand. The automatic ones are made in core/link/link.ts.

function unlink(services: Services, which: SQL | undefined, actor: Actor): Promise<void> {
  return transact(services.db, async (tx) => {
    const { id: customerId, companyId, userId } = await lockCustomer(tx, which)
    if (!userId) return
    await tx.update(customers).set({ userId: null }).where(eq(customers.id, customerId))
    const isOwnDoing = actor.id === userId
    await tx
      .insert(undoneLinks)
      .values({ userId, customerId, isOwnDoing })
      .onConflictDoUpdate({ target: [undoneLinks.userId, undoneLinks.customerId], set: { isOwnDoing } })
    // Otherwise a claim code that was issued before the link would work again.
    await tx.delete(claimCodes).where(eq(claimCodes.customerId, customerId))

    const [user] = await tx.select({ scope: users.scope }).from(users).where(eq(users.id, userId))
    await recordEvents(tx, actor, {
      type: 'customer.unlinked',
      scope: user?.scope,
      userId,
      companyId,
      customerId,
    })
    await clearDefaultCompany(services, tx, { companyId, userId }, actor)
  })
}

export function unlinkAsStaff(services: Services, staff: Staff, id: string): Promise<void> {
  return unlink(services, isCustomer(staff.companyId, id), actorOf(staff))
}

export function unlinkAsOperator(services: Services, id: string, operator: Actor): Promise<void> {
  return unlink(services, eq(customers.id, id), operator)
}

export function unlinkAsCustomer(services: Services, userId: string, id: string): Promise<void> {
  return unlink(services, and(eq(customers.id, id), eq(customers.userId, userId)), {
    type: 'user',
    id: userId,
  })
}

/** The caller must have locked the user and the record. It links them even if an earlier link was undone. */
export async function linkByHand(
  tx: Transaction,
  { id: customerId, companyId, userId: linkedTo }: Customer,
  { scope, id: userId }: UserKey,
  actor: Actor = { type: 'user', id: userId },
): Promise<void> {
  if (linkedTo === userId) return
  if (linkedTo) throw new Problem('already_linked')
  await tx.update(customers).set({ userId }).where(eq(customers.id, customerId))
  await tx
    .delete(undoneLinks)
    .where(and(eq(undoneLinks.userId, userId), eq(undoneLinks.customerId, customerId)))
  await recordEvents(tx, actor, { type: 'customer.linked', scope, userId, companyId, customerId })
}

/** Links a customer record to the calling member's own business user. */
export function linkSelf(db: Database, { companyId, userId }: Staff, customerId: string) {
  return transact(db, async (tx) => {
    await lockUser(tx, userId)
    await lockMemberWithRole(tx, { companyId, userId }, 'member')
    await linkByHand(tx, await lockCustomer(tx, isCustomer(companyId, customerId)), {
      scope: 'business',
      id: userId,
    })
    return getCustomer(tx, companyId, customerId)
  })
}

export function linkAsOperator(db: Database, customerId: string, userId: string, operator: Actor) {
  return transact(db, async (tx) => {
    const { scope } = await lockUser(tx, userId, 'not_found')
    if (scope !== 'client') throw invalidRequest([{ path: ['userId'], message: 'Must be a client user' }])
    await linkByHand(
      tx,
      await lockCustomer(tx, eq(customers.id, customerId)),
      { scope, id: userId },
      operator,
    )
    await nameFromRecords(tx, userId)
    return getWithCompany(tx, customerId)
  })
}
