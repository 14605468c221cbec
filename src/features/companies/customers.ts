import { and, eq, getTableColumns, or, type SQL } from 'drizzle-orm'
import type * as z from 'zod'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Database, Queryable, Transaction } from '../../base/db/connect.ts'
import { contains } from '../../base/db/contains.ts'
import { companies, companyCustomers as customers } from '../../base/db/tables/companies.ts'
import { users } from '../../base/db/tables/users.ts'
import { only, transact } from '../../base/db/transact.ts'
import { found, invalidRequest } from '../../base/errors.ts'
import { keyset, type PageQuery } from '../../base/http/paging.ts'
import { recordEvents } from '../../core/events/record.ts'
import { actorOf, type Staff } from './membership.ts'
import type { customerFields, customerFilter } from './schemas.ts'

type CustomerFields = z.output<typeof customerFields>

const { emailKey: _, ...record } = getTableColumns(customers)
const linkedUser = { id: users.id, globalName: users.globalName, avatarUrl: users.avatarUrl }

export function isCustomer(companyId: string, id: string) {
  return and(eq(customers.id, id), eq(customers.companyId, companyId))
}

export async function lockCustomer(tx: Transaction, which: SQL | undefined) {
  return found((await tx.select().from(customers).where(which).for('no key update'))[0])
}

function requireIdentity({ name, email, phone }: CustomerFields): void {
  if (name || email || phone) return
  throw invalidRequest([{ path: ['name'], message: 'A customer needs a name, an email or a phone' }])
}

export async function getCustomer(db: Queryable, companyId: string, id: string) {
  const [customer] = await db
    .select({ ...record, user: linkedUser })
    .from(customers)
    .leftJoin(users, eq(users.id, customers.userId))
    .where(isCustomer(companyId, id))
  return found(customer)
}

export async function listCustomers(
  db: Database,
  companyId: string,
  query: PageQuery & z.output<typeof customerFilter>,
) {
  const { search, status } = query
  const searched = [customers.name, customers.email, customers.phone, users.globalName]
  const filter = and(
    eq(customers.companyId, companyId),
    status && eq(customers.status, status),
    search ? or(...searched.map((column) => contains(column, search))) : undefined,
  )
  const paging = keyset(customers, query)
  const rows = await db
    .select({ ...record, user: linkedUser, cursor: paging.cursor })
    .from(customers)
    .leftJoin(users, eq(users.id, customers.userId))
    .where(and(filter, paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows)
}

/** The records that are linked to one user, in every company. */
export async function listOwnCustomers(db: Queryable, userId: string, query: PageQuery) {
  const paging = keyset(customers, query)
  const rows = await db
    .select({ ...record, companyName: companies.name, cursor: paging.cursor })
    .from(customers)
    .innerJoin(companies, eq(companies.id, customers.companyId))
    .where(and(eq(customers.userId, userId), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows)
}

/** Links nobody: that happens on the customer's own next request, under the link policy. */
export function addCustomer(db: Database, staff: Staff, fields: CustomerFields) {
  requireIdentity(fields)
  const { companyId } = staff
  return transact(db, async (tx) => {
    const customer = only(
      await tx
        .insert(customers)
        .values({ ...fields, companyId })
        .returning(record),
    )
    await recordEvents(tx, actorOf(staff), { type: 'customer.created', companyId, customerId: customer.id })
    return { ...customer, user: null }
  })
}

/** A link survives a change of the record's email. */
export function updateCustomer(db: Database, staff: Staff, id: string, fields: CustomerFields) {
  const { companyId } = staff
  return transact(db, async (tx) => {
    const customer = await lockCustomer(tx, isCustomer(companyId, id))
    const changes = changedFields<CustomerFields>(customer, fields)
    requireIdentity({ ...customer, ...changes })
    if (!isEmpty(changes)) {
      await tx.update(customers).set(changes).where(eq(customers.id, id))
      await recordEvents(tx, actorOf(staff), {
        type: 'customer.updated',
        companyId,
        customerId: id,
        data: { fields: Object.keys(changes) },
      })
    }
    return getCustomer(tx, companyId, id)
  })
}

export function deleteCustomer(db: Database, staff: Staff, id: string): Promise<void> {
  const { companyId } = staff
  return transact(db, async (tx) => {
    const { userId } = found((await tx.delete(customers).where(isCustomer(companyId, id)).returning())[0])
    await recordEvents(tx, actorOf(staff), { type: 'customer.deleted', userId, companyId, customerId: id })
  })
}
