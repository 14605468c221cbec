import { and, eq, type SQL } from 'drizzle-orm'
import type { Database } from '../../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { transact } from '../../../base/db/transact.ts'
import { invalidRequest } from '../../../base/errors.ts'
import type { Actor } from '../../../core/events/types.ts'
import { linkByHand } from '../../../core/link/by-hand.ts'
import { nameFromRecords } from '../../../core/link/link.ts'
import type { Services } from '../../../core/services.ts'
import { lockUser } from '../../../core/users/locks.ts'
import { actorOf, lockMemberWithRole, type Staff } from '../company/membership.ts'
import { getCustomer, getWithCompany, isCustomer, lockCustomer } from '../customers/customers.ts'
import { unlinkCustomer } from '../customers/undo-links.ts'

// What staff, operators and clients can do to a link.

function unlink(services: Services, owner: string, which: SQL | undefined, actor: Actor): Promise<void> {
  return transact(services.db, owner, async (tx) => {
    const customer = await lockCustomer(tx, which)
    const { id: customerId, userId } = customer
    if (!userId) return
    await unlinkCustomer(services, tx, customer, actor)
    const isOwnDoing = actor.id === userId
    await tx
      .insert(undoneLinks)
      .values({ userId, customerId, isOwnDoing })
      .onConflictDoUpdate({ target: [undoneLinks.userId, undoneLinks.customerId], set: { isOwnDoing } })
  })
}

export function unlinkAsStaff(services: Services, staff: Staff, id: string): Promise<void> {
  return unlink(services, staff.companyId, isCustomer(staff.companyId, id), actorOf(staff))
}

export function unlinkAsOperator(services: Services, id: string, operator: Actor): Promise<void> {
  return unlink(services, id, eq(customers.id, id), operator)
}

export function unlinkAsCustomer(services: Services, userId: string, id: string): Promise<void> {
  return unlink(services, userId, and(eq(customers.id, id), eq(customers.userId, userId)), {
    type: 'user',
    id: userId,
  })
}

/** Links a customer record to the calling member's own business user. */
export function linkSelf(db: Database, { companyId, userId }: Staff, customerId: string) {
  return transact(db, companyId, async (tx) => {
    await lockUser(tx, userId)
    await lockMemberWithRole(tx, { companyId, userId }, 'member')
    await linkByHand(tx, await lockCustomer(tx, isCustomer(companyId, customerId)), userId)
    return getCustomer(tx, companyId, customerId)
  })
}

export function linkAsOperator(db: Database, customerId: string, userId: string, operator: Actor) {
  return transact(db, userId, async (tx) => {
    const { scope } = await lockUser(tx, userId, 'not_found')
    if (scope !== 'client') throw invalidRequest([{ path: ['userId'], message: 'Must be a client user' }])
    await linkByHand(tx, await lockCustomer(tx, eq(customers.id, customerId)), userId, { actor: operator })
    await nameFromRecords(tx, userId)
    return getWithCompany(tx, customerId)
  })
}
