import { and, eq, getTableColumns, isNotNull, isNull, or, type SQL, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database } from '../../base/db/connect.ts'
import { fold, holdsAll } from '../../base/db/search.ts'
import { termsOf } from '../../base/db/search-terms.ts'
import { endsAsShown } from '../../base/db/shown-id.ts'
import {
  companies,
  companyCustomers as customers,
  companyMembers as members,
} from '../../base/db/tables/companies.ts'
import { users } from '../../base/db/tables/users.ts'
import { transact } from '../../base/db/transact.ts'
import { found, Problem } from '../../base/errors.ts'
import { flag, id } from '../../base/http/fields.ts'
import { inOrder, keyset, numberedPageQuery, pageQuery } from '../../base/http/paging.ts'
import type { Actor } from '../../core/events/types.ts'
import { type Finding, warn } from '../../core/monitoring/finding.ts'
import type { Services } from '../../core/services.ts'
import { isBanned } from '../../core/users/admin-user.ts'
import { lockCompany } from './company/membership.ts'
import { removeCompany } from './company/remove-company.ts'
import { getWithCompany, selectWithCompany } from './customers/customers.ts'
import { narrowToSearch } from './customers/find-customers.ts'
import { explainLink } from './links/link-reason.ts'
import { listMembers } from './members/members.ts'
import { customerFilter } from './schemas.ts'

// Lets operators browse all companies and customer records, and delete abandoned companies.

const activeMembers = (which: SQL = sql`true`) =>
  sql`from ${members} as m where m.company_id = ${companies}.id and m.is_active and ${which}`
const isBannedUser = sql`exists (select from ${users} where id = m.user_id and ${isBanned})`
/** A banned owner can do nothing for the company. */
const owners = activeMembers(sql`m.role = 'owner' and not ${isBannedUser}`)
const isOwnerless = sql`not exists (select ${owners})`
const companyWithOwnerCount = {
  ...getTableColumns(companies),
  owners: sql<number>`(select count(*)::int ${owners})`,
}

export const companyQuery = numberedPageQuery.extend({
  search: customerFilter.shape.search.describe('Words of a name, or an id'),
  ownerless: flag.optional(),
  sort: z.enum(['createdAt', 'name']).default('createdAt'),
})

export async function listCompanies(db: Database, query: z.output<typeof companyQuery>) {
  const { search, ownerless, page, pageSize, sort, order } = query
  const matching = (text: string) =>
    id.safeParse(text).success
      ? eq(companies.id, text)
      : or(holdsAll(fold(companies.name), termsOf(text)), endsAsShown(companies.id, text))
  const filter = and(
    search ? matching(search) : undefined,
    ownerless === undefined ? undefined : ownerless ? isOwnerless : sql`not ${isOwnerless}`,
  )
  const items = await db
    .select({ ...companyWithOwnerCount, members: sql<number>`(select count(*)::int ${activeMembers()})` })
    .from(companies)
    .where(filter)
    .orderBy(...inOrder(order, sort === 'name' ? fold(companies.name) : companies.createdAt, companies.id))
    .offset((page - 1) * pageSize)
    .limit(pageSize)
  return { items, total: await db.$count(companies, filter), page, pageSize }
}

export async function getCompanyInFull(db: Database, companyId: string) {
  const company = found(
    (await db.select(companyWithOwnerCount).from(companies).where(eq(companies.id, companyId)))[0],
  )
  const isOwn = eq(customers.companyId, companyId)
  return {
    ...company,
    members: (await listMembers(db, companyId, { limit: 1000 })).items,
    bannedUserIds: (
      await db.execute<{ id: string }>(
        sql`select user_id as id from ${members} as m where company_id = ${companyId} and is_active and ${isBannedUser}`,
      )
    ).map(({ id }) => id),
    customers: await db.$count(customers, isOwn),
    linkedCustomers: await db.$count(customers, and(isOwn, isNotNull(customers.userId))),
  }
}

export function removeAbandonedCompany(db: Database, companyId: string, operator: Actor): Promise<void> {
  return transact(db, companyId, async (tx) => {
    await lockCompany(tx, companyId)
    if (await tx.$count(members, and(eq(members.companyId, companyId), eq(members.isActive, true))))
      throw new Problem('conflict', {
        detail: 'The company has an active member. Only an owner can delete it.',
      })
    await removeCompany(tx, companyId, operator)
  })
}

export const customerQuery = pageQuery.extend({
  ...customerFilter.shape,
  companyId: id.optional(),
  linked: flag.optional(),
})

export async function listAllCustomers(db: Database, query: z.output<typeof customerQuery>) {
  const { search, status, companyId, linked } = query
  const paging = keyset(customers, query)
  const byId =
    search && id.safeParse(search).success ? eq(customers.id, search) : endsAsShown(customers.id, search)
  const filter = and(
    companyId ? eq(customers.companyId, companyId) : undefined,
    status && eq(customers.status, status),
    linked === undefined ? undefined : (linked ? isNotNull : isNull)(customers.userId),
    paging.after,
  )
  const byText = await narrowToSearch(db, filter, search, paging.limit)
  return selectWithCompany(db, or(byText, byId && and(filter, byId)), paging)
}

export async function getCustomerInFull(services: Services, customerId: string) {
  const customer = await getWithCompany(services.db, customerId)
  return { ...customer, link: await explainLink(services, customer) }
}

export async function ownerlessFindings({ db }: Services): Promise<Finding[]> {
  const count = await db.$count(companies, isOwnerless)
  const mend =
    'An owner who is banned does not count. In the console, appoint an owner for each, or remove those that have no member left.'
  return count > 0 ? [warn(`companies: ${count} with no owner`, mend)] : []
}
