import { and, eq, type SQL, sql } from 'drizzle-orm'
import { batched } from '../../../base/db/batched.ts'
import { isPool, type Queryable, type Transaction } from '../../../base/db/connect.ts'
import { prepared } from '../../../base/db/prepared.ts'
import { statement } from '../../../base/db/statement.ts'
import { companies, companyMembers, type Role, roles } from '../../../base/db/tables/companies.ts'
import { found, Problem } from '../../../base/errors.ts'
import type { Actor } from '../../../core/events/types.ts'

/** A business user who acts for a company. */
export interface Staff {
  companyId: string
  userId: string
}

export interface Membership extends Staff {
  id: string
  role: Role
}

export function isHigherRole(role: Role, other: Role): boolean {
  return roles.indexOf(role) > roles.indexOf(other)
}

export function actorOf({ userId }: Staff): Actor {
  return { type: 'user', id: userId }
}

const isActiveMember = ({ companyId, userId }: Record<keyof Staff, string | SQL>) =>
  and(
    eq(companyMembers.companyId, companyId),
    eq(companyMembers.userId, userId),
    sql`${companyMembers.isActive}`,
  )

type Seat = Pick<Membership, 'id' | 'role'>

// As in the guard's query, now() keeps the answer out of Hyperdrive's cache.
const seats = statement<Seat & { place: number }>(sql`
  select place::int, id, role, now()
  from unnest((select $1::uuid[]), (select $2::uuid[])) with ordinality as asked (company, member, place), lateral (
    select id, role from ${companyMembers} where ${isActiveMember({ companyId: sql`asked.company`, userId: sql`asked.member` })} limit 1
  ) as seat`)

/** Every request behind `companyRole` makes this read, so those of one moment share a statement. */
const readSeat = batched(async (db, _, staff: Staff[]) => {
  const found: (Seat | undefined)[] = []
  const rows = await seats(
    db,
    staff.map(({ companyId }) => companyId),
    staff.map(({ userId }) => userId),
  )
  for (const seat of rows) found[seat.place - 1] = seat
  return found
}, 2)

export async function findMembership(db: Queryable, staff: Staff): Promise<Membership | undefined> {
  const { id, role } = companyMembers
  const [seat] = isPool(db)
    ? [await readSeat(db, 'business', staff)]
    : await db.select({ id, role }).from(companyMembers).where(isActiveMember(staff))
  return seat && { id: seat.id, role: seat.role, companyId: staff.companyId, userId: staff.userId }
}

/** Throws `not_found` unless the user is an active member, so that outsiders cannot tell a company exists. */
export async function requireRole(db: Queryable, staff: Staff, least: Role): Promise<Membership> {
  const member = await findMembership(db, staff)
  if (!member) throw new Problem('not_found')
  if (isHigherRole(least, member.role))
    throw new Problem('forbidden', { detail: `This needs the role ${least} or above.` })
  return member
}

/**
 * Checks the role and locks the member's row. A concurrent removal or demotion waits, and so can clean up
 * what this transaction adds. Unlike `lockAs`, it holds up no other member.
 */
export async function lockMemberWithRole(tx: Transaction, staff: Staff, least: Role): Promise<void> {
  await tx.select({ id: companyMembers.id }).from(companyMembers).where(isActiveMember(staff)).for('share')
  await requireRole(tx, staff, least)
}

/** A shared lock, which only holds off the company's deletion. */
export async function holdCompany(tx: Transaction, id: string): Promise<void> {
  const company = tx.select({ id: companies.id }).from(companies).where(eq(companies.id, id))
  found((await prepared(company.for('key share')))[0])
}

export async function lockCompany(tx: Transaction, id: string): Promise<void> {
  found(
    (
      await tx.select({ id: companies.id }).from(companies).where(eq(companies.id, id)).for('no key update')
    )[0],
  )
}

/**
 * Locks the company, so that role changes run one at a time. It then checks the caller's role again, because
 * the role may have changed during the wait.
 */
export async function lockAs(tx: Transaction, staff: Staff, least: Role): Promise<Membership> {
  await lockCompany(tx, staff.companyId)
  return requireRole(tx, staff, least)
}

export function requireRolesWithinOwn(caller: Membership, ...touched: (Role | undefined)[]): void {
  if (touched.some((role) => role && isHigherRole(role, caller.role))) {
    throw new Problem('forbidden', { detail: 'You cannot grant or change a role above your own.' })
  }
}
