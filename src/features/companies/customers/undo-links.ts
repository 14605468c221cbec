import { and, eq, inArray, ne, not, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { isPlainlyAnother, isSameValue } from '../../../base/person/same-person.ts'
import type { Actor } from '../../../core/events/types.ts'
import { unlinkByHand } from '../../../core/link/by-hand.ts'
import { isEvidentLink } from '../../../core/link/known.ts'
import type { Services } from '../../../core/services.ts'
import { clearDefaultCompany } from '../members/access-cleanup.ts'

const { id, companyId, userId, name, email } = customers
const described = { id, companyId, userId, name, email }

/** The caller must have locked the record. */
export async function unlinkCustomer(
  services: Services,
  tx: Transaction,
  { id, companyId, userId }: { id: string; companyId: string; userId: string | null },
  actor: Actor,
): Promise<void> {
  if (!userId) return
  await unlinkByHand(tx, { companyId, userId }, actor, id)
  await clearDefaultCompany(services, tx, { companyId, userId }, actor)
}

/** Somebody of another name who unlinked a record had it only by its old email, and must not meet a later ban of it. */
async function releaseStrangers(tx: Transaction, ids: string[]): Promise<void> {
  const undone = await tx
    .select({ customer: described, user: { id: users.id, name: users.globalName, email: users.email } })
    .from(undoneLinks)
    .innerJoin(customers, eq(customers.id, undoneLinks.customerId))
    .innerJoin(users, eq(users.id, undoneLinks.userId))
    .where(and(inArray(customers.id, ids), eq(undoneLinks.isOwnDoing, true), ne(customers.status, 'banned')))
  for (const { customer, user } of undone) {
    if (
      isSameValue('email', customer.email ?? '', user.email) ||
      !isPlainlyAnother(customer.name ?? '', user.name ?? '')
    )
      continue
    await tx
      .update(undoneLinks)
      .set({ isOwnDoing: false })
      .where(and(eq(undoneLinks.customerId, customer.id), eq(undoneLinks.userId, user.id)))
  }
}

/** Call it for records whose email has changed. A link that rested only on the old email goes with it. */
export async function undoLinksByEmail(
  services: Services,
  tx: Transaction,
  ids: string[],
  actor: Actor,
): Promise<void> {
  await releaseStrangers(tx, ids)
  const linked = await tx
    .select({ customer: described, usersEmail: users.email })
    .from(customers)
    .innerJoin(users, eq(users.id, customers.userId))
    .where(and(inArray(customers.id, ids), not(isEvidentLink(sql`company_customer`))))
  for (const { customer, usersEmail } of linked)
    if (!isSameValue('email', customer.email ?? '', usersEmail))
      await unlinkCustomer(services, tx, customer, actor)
}
