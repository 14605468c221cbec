import { and, eq, sql } from 'drizzle-orm'
import type { Queryable, Transaction } from '../../../base/db/connect.ts'
import { prepared } from '../../../base/db/prepared.ts'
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

const isActiveMember = ({ companyId, userId }: Staff) =>
  and(
    eq(companyMembers.companyId, companyId),
    eq(companyMembers.userId, userId),
    eq(companyMembers.isActive, true),
  )

export async function findMembership(
  db: Queryable,
  { companyId, userId }: Staff,
): Promise<Membership | undefined> {
  const [member] = await db
    // As in the guard's query, now() keeps the answer out of Hyperdrive's cache.
    .select({ id: companyMembers.id, role: companyMembers.role, readAt: sql`now()` })
    .from(companyMembers)
    .where(isActiveMember({ companyId, userId }))
  return member && { id: member.id, role: member.role, companyId, userId }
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
