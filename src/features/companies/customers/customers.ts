import { and, eq, getTableColumns, type SQL, sql } from 'drizzle-orm'
import type * as z from 'zod'
import { changedFields, isEmpty } from '../../../base/db/changed-fields.ts'
import type { Database, Queryable, Transaction } from '../../../base/db/connect.ts'
import { prepared } from '../../../base/db/prepared.ts'
import { companies, companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { only, transact } from '../../../base/db/transact.ts'
import { found, invalidRequest } from '../../../base/errors.ts'
import { type Keyset, keyset, type PageQuery } from '../../../base/http/paging.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'
import { knownOfUser } from '../../../core/link/known.ts'
import type { Services } from '../../../core/services.ts'
import { actorOf, type Staff } from '../company/membership.ts'
import { clearDefaultCompany } from '../members/access-cleanup.ts'
import type { customerFields, customerFilter } from '../schemas.ts'
import { aliases } from '../tables.ts'
import { narrowToSearch } from './find-customers.ts'
import { undoLinksByEmail } from './undo-links.ts'

type CustomerFields = z.output<typeof customerFields>

/** A company's record of one person. */
export type Customer = Omit<typeof customers.$inferSelect, 'emailKey' | 'isLinkedByEmail'>

/** Leaves out the columns that are only for our own use, of a row or of the table. */
export function toCustomer<T extends Record<'emailKey' | 'isLinkedByEmail', unknown>>(row: T) {
  const { emailKey: _key, isLinkedByEmail: _link, ...customer } = row
  return customer
}

const record = toCustomer(getTableColumns(customers))

/** The alias of the customers' table in Drizzle's queries. */
const RECORD = sql`company_customer`

const known = sql`(select ${knownOfUser(RECORD)} as part offset 0) as known`
const linkedUser = {
  id: users.id,
  globalName: sql<string | null>`case when known.part is not null then ${users.globalName} end`,
  avatarUrl: sql<string | null>`case when known.part = 'all' then ${users.avatarUrl} end`,
}
const knowsName = (record: SQL) => sql`(${knownOfUser(record)}) is not null`

/** The id of this record, or of the one that it was merged into. */
const redirected = (id: string) => sql`coalesce(
  (select id from ${customers} as present where id = ${id}), (select customer_id from ${aliases} where id = ${id})
)`

export function isCustomer(companyId: string, id: string) {
  return and(eq(customers.id, id), eq(customers.companyId, companyId))
}

export async function lockCustomer(tx: Transaction, which: SQL | undefined) {
  return found((await tx.select().from(customers).where(which).for('no key update'))[0])
}

export function requireIdentity({ name, email, phone, userId }: Partial<Customer>): void {
  if (name || email || phone || userId) return
  throw invalidRequest([{ path: ['name'], message: 'A customer needs a name, an email or a phone' }])
}

export function selectCustomers(db: Queryable) {
  return db
    .select({ ...record, user: linkedUser })
    .from(customers)
    .crossJoinLateral(known)
    .leftJoin(users, eq(users.id, customers.userId))
}

export async function getCustomer(db: Queryable, companyId: string, id: string) {
  const isIt = and(eq(customers.id, redirected(id)), sql`(${customers.companyId} = ${companyId}) is true`)
  return found((await prepared(selectCustomers(db).where(isIt)))[0])
}

/** The `user` that a record would show, if it were stored. */
export async function userShownOn(db: Queryable, { companyId, userId, name }: Customer, isByEmail: boolean) {
  if (!userId) return null
  const planned = sql`(values (${companyId}::uuid, ${userId}::uuid, ${name}::text, ${isByEmail}::boolean))`
  return only(
    await db
      .select(linkedUser)
      .from(sql`${planned} as ${RECORD} (company_id, user_id, name, is_linked_by_email)`)
      .crossJoinLateral(known)
      .innerJoin(users, eq(users.id, userId)),
  )
}

export async function listCustomers(
  db: Database,
  companyId: string,
  query: PageQuery & z.output<typeof customerFilter>,
) {
  const { search, status } = query
  const paging = keyset(customers, query)
  const filter = and(status && eq(customers.status, status), paging.after)
  // With `any` and the company in the order, only the company's index fits, so one plan does for every company.
  const where = search
    ? await narrowToSearch(
        db,
        and(eq(customers.companyId, companyId), filter),
        search,
        paging.limit,
        knowsName,
      )
    : and(sql`${customers.companyId} = any (array[${companyId}::uuid])`, filter)
  const listing = db
    .select({ ...record, user: linkedUser, cursor: paging.cursor })
    .from(customers)
    .crossJoinLateral(known)
    .leftJoin(users, eq(users.id, customers.userId))
    .where(where)
    .orderBy(customers.companyId, ...paging.order)
    .limit(paging.limit)
  return paging.page(await prepared(listing))
}

export async function selectWithCompany(db: Queryable, filter: SQL | undefined, paging: Keyset) {
  const rows = await db
    .select({ ...record, companyName: companies.name, cursor: paging.cursor })
    .from(customers)
    .innerJoin(companies, eq(companies.id, customers.companyId))
    .where(filter)
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows)
}

export async function getWithCompany(db: Queryable, id: string) {
  return found(
    (await selectWithCompany(db, eq(customers.id, redirected(id)), keyset(customers, { limit: 1 }))).items[0],
  )
}

/** The records that are linked to one user, in every company. */
export function listOwnCustomers(db: Queryable, userId: string, query: PageQuery) {
  const paging = keyset(customers, query)
  return selectWithCompany(db, and(eq(customers.userId, userId), paging.after), paging)
}

export async function insertCustomer(
  tx: Transaction,
  values: typeof customers.$inferInsert,
  actor: Actor,
): Promise<Customer> {
  const customer = only(await tx.insert(customers).values(values).returning(record))
  const { id: customerId, companyId, userId } = customer
  await recordEvents(tx, actor, {
    type: 'customer.created',
    scope: userId ? 'client' : null,
    userId,
    companyId,
    customerId,
  })
  return customer
}

/** Does not link the record. The customer's next request does that, if the link policy allows it. */
export async function addCustomer(db: Database, staff: Staff, fields: CustomerFields) {
  requireIdentity(fields)
  const values = { ...fields, companyId: staff.companyId }
  return {
    ...(await transact(db, staff.companyId, (tx) => insertCustomer(tx, values, actorOf(staff)))),
    user: null,
  }
}

export function updateCustomer(services: Services, staff: Staff, id: string, fields: CustomerFields) {
  const { companyId } = staff
  return transact(services.db, companyId, async (tx) => {
    const customer = await lockCustomer(tx, isCustomer(companyId, id))
    const changes = changedFields<CustomerFields>(customer, fields)
    if (!isEmpty(changes)) {
      await tx.update(customers).set(changes).where(eq(customers.id, id))
      await recordEvents(tx, actorOf(staff), {
        type: 'customer.updated',
        companyId,
        customerId: id,
        data: { fields: Object.keys(changes) },
      })
    }
    if ('email' in changes) await undoLinksByEmail(services, tx, [id], actorOf(staff))
    const updated = await getCustomer(tx, companyId, id)
    requireIdentity(updated)
    return updated
  })
}

export function deleteCustomer(services: Services, staff: Staff, id: string): Promise<void> {
  const { companyId } = staff
  return transact(services.db, companyId, async (tx) => {
    const { userId } = found((await tx.delete(customers).where(isCustomer(companyId, id)).returning())[0])
    await recordEvents(tx, actorOf(staff), { type: 'customer.deleted', userId, companyId, customerId: id })
    if (userId) await clearDefaultCompany(services, tx, { companyId, userId }, actorOf(staff))
  })
}
