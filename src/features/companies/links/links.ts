import { and, eq, type SQL, sql } from 'drizzle-orm'
import type { Database, Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { transact } from '../../../base/db/transact.ts'
import { invalidRequest, Problem } from '../../../base/errors.ts'
import type { Actor } from '../../../core/events/types.ts'
import { nameFromRecords } from '../../../core/link/link.ts'
import type { Services } from '../../../core/services.ts'
import { linking } from '../../../core/users/links.ts'
import { lockUser } from '../../../core/users/locks.ts'
import { actorOf, lockMemberWithRole, type Staff } from '../company/membership.ts'
import {
  type Customer,
  getCustomer,
  getWithCompany,
  isCustomer,
  lockCustomer,
} from '../customers/customers.ts'
import { unlinkCustomer } from '../customers/undo-links.ts'
import { linkChange, skipped } from '../members/unlink.ts'

// Links made or undone by hand. The automatic ones are made in core/link/link.ts.

function unlink(services: Services, which: SQL | undefined, actor: Actor): Promise<void> {
  return transact(services.db, async (tx) => {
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

/**
 * The caller must have locked the user and the record. It links them even if an earlier link was undone. If they are
 * linked by email already, the link now rests on more than that.
 */
export async function linkByHand(
  tx: Transaction,
  { id, userId: linkedTo }: Customer,
  userId: string,
  { actor = { type: 'user', id: userId }, isByEmail = false }: { actor?: Actor; isByEmail?: boolean } = {},
): Promise<void> {
  if (linkedTo && linkedTo !== userId) throw new Problem('already_linked')
  if (linkedTo) {
    if (!isByEmail)
      await tx.execute(
        sql`update ${customers} set is_linked_by_email = false where id = ${id} and is_linked_by_email`,
      )
    return
  }
  await tx.execute(sql`with ${linking(linkChange(sql`select ${id}::uuid`, userId, actor), isByEmail)} select`)
  if (!(await tx.$count(customers, and(eq(customers.id, id), eq(customers.userId, userId)))))
    throw skipped('link')
  await tx.delete(undoneLinks).where(and(eq(undoneLinks.userId, userId), eq(undoneLinks.customerId, id)))
}

/** Links a customer record to the calling member's own business user. */
export function linkSelf(db: Database, { companyId, userId }: Staff, customerId: string) {
  return transact(db, async (tx) => {
    await lockUser(tx, userId)
    await lockMemberWithRole(tx, { companyId, userId }, 'member')
    await linkByHand(tx, await lockCustomer(tx, isCustomer(companyId, customerId)), userId)
    return getCustomer(tx, companyId, customerId)
  })
}

export function linkAsOperator(db: Database, customerId: string, userId: string, operator: Actor) {
  return transact(db, async (tx) => {
    const { scope } = await lockUser(tx, userId, 'not_found')
    if (scope !== 'client') throw invalidRequest([{ path: ['userId'], message: 'Must be a client user' }])
    await linkByHand(tx, await lockCustomer(tx, eq(customers.id, customerId)), userId, { actor: operator })
    await nameFromRecords(tx, userId)
    return getWithCompany(tx, customerId)
  })
}
