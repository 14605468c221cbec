import { and, eq, getTableColumns, ne } from 'drizzle-orm'
import type { Database, Queryable, Transaction } from '../../../base/db/connect.ts'
import { companies, companyMembers } from '../../../base/db/tables/companies.ts'
import { only, transact } from '../../../base/db/transact.ts'
import { found, Problem } from '../../../base/errors.ts'
import { keyset, type PageQuery } from '../../../base/http/paging.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'
import type { Services } from '../../../core/services.ts'
import { lockUser } from '../../../core/users/locks.ts'
import { actorOf, lockAs, type Membership, type Staff } from './membership.ts'
import { removeCompany } from './remove-company.ts'

export async function createOwnCompany({ db, config }: Services, userId: string, name: string) {
  if (config.companyCreation === 'operators') {
    throw new Problem('forbidden', { detail: 'Companies are created by operators on this platform.' })
  }
  return transact(db, userId, async (tx) => {
    await lockUser(tx, userId)
    return {
      ...(await insertCompany(tx, name, userId, { type: 'user', id: userId })),
      role: 'owner' as const,
    }
  })
}

/** The caller must have locked the owner's user row. */
export async function insertCompany(tx: Transaction, name: string, ownerId: string, actor: Actor) {
  const company = only(await tx.insert(companies).values({ name }).returning())
  await tx.insert(companyMembers).values({ companyId: company.id, userId: ownerId, role: 'owner' })
  await recordEvents(tx, actor, {
    type: 'company.created',
    scope: 'business',
    userId: ownerId,
    companyId: company.id,
  })
  return company
}

export async function listOwnCompanies(db: Database, userId: string, query: PageQuery) {
  const paging = keyset(companies, query)
  const rows = await db
    .select({ ...getTableColumns(companies), role: companyMembers.role, cursor: paging.cursor })
    .from(companies)
    .innerJoin(companyMembers, eq(companyMembers.companyId, companies.id))
    .where(and(eq(companyMembers.userId, userId), eq(companyMembers.isActive, true), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows)
}

export async function getCompany(db: Queryable, { companyId, role }: Membership) {
  return { ...found((await db.select().from(companies).where(eq(companies.id, companyId)))[0]), role }
}

export function renameCompany(db: Database, staff: Staff, name: string) {
  const { companyId } = staff
  return transact(db, staff.companyId, async (tx) => {
    const caller = await lockAs(tx, staff, 'admin')
    const { count } = await tx
      .update(companies)
      .set({ name })
      .where(and(eq(companies.id, companyId), ne(companies.name, name)))
    if (count > 0)
      await recordEvents(tx, actorOf(staff), {
        type: 'company.updated',
        companyId,
        data: { fields: ['name'] },
      })
    return getCompany(tx, caller)
  })
}

export function deleteCompany(db: Database, staff: Staff): Promise<void> {
  return transact(db, staff.companyId, async (tx) => {
    await lockAs(tx, staff, 'owner')
    await removeCompany(tx, staff.companyId, actorOf(staff))
  })
}
