import { and, eq, getTableColumns, ne } from 'drizzle-orm'
import { changedFields, isEmpty } from '../../../base/db/changed-fields.ts'
import type { Database, Queryable, Transaction } from '../../../base/db/connect.ts'
import {
  companies,
  companyInvitations,
  isInvitationTo,
  companyMembers as members,
  type Role,
} from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { only, transact } from '../../../base/db/transact.ts'
import { found, Problem } from '../../../base/errors.ts'
import { keyset, type PageQuery } from '../../../base/http/paging.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'
import type { Services } from '../../../core/services.ts'
import { actorOf, lockAs, lockCompany, requireRolesWithinOwn, type Staff } from '../company/membership.ts'
import { cleanUpAfterMemberChange } from './access-cleanup.ts'
import { invitationEvents } from './invitation-rules.ts'

type Member = Awaited<ReturnType<typeof getMember>>
type MemberChange = Partial<Pick<Member, 'role' | 'roleLabel' | 'isActive'>>

const memberColumns = {
  ...getTableColumns(members),
  user: { id: users.id, globalName: users.globalName, avatarUrl: users.avatarUrl, email: users.email },
}

const withNullEmail = <T extends { user: { email: string } }>(member: T) => ({
  ...member,
  user: { ...member.user, email: member.user.email || null },
})

export async function listMembers(db: Database, companyId: string, query: PageQuery) {
  const paging = keyset(members, query)
  const rows = await db
    .select({ ...memberColumns, cursor: paging.cursor })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(and(eq(members.companyId, companyId), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows.map(withNullEmail))
}

export async function getMember(db: Queryable, companyId: string, id: string) {
  const [member] = await db
    .select(memberColumns)
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(and(eq(members.id, id), eq(members.companyId, companyId)))
  return withNullEmail(found(member))
}

export function listMemberships(db: Queryable, userId: string) {
  return db
    .select({ ...getTableColumns(members), companyName: companies.name })
    .from(members)
    .innerJoin(companies, eq(companies.id, members.companyId))
    .where(eq(members.userId, userId))
    .orderBy(members.createdAt)
}

/** Adds or reactivates a member. The caller must have locked the user and the company. */
export async function addMember(
  tx: Transaction,
  membership: Staff & { role: Role; roleLabel?: string | null },
  actor: Actor,
): Promise<Member> {
  const { companyId, userId, role, roleLabel } = membership
  const { id } = only(
    await tx
      .insert(members)
      .values({ companyId, userId, role, roleLabel })
      .onConflictDoUpdate({
        target: [members.companyId, members.userId],
        set: { role, roleLabel, isActive: true },
      })
      .returning(),
  )
  await recordEvents(tx, actor, {
    type: 'member.added',
    scope: 'business',
    userId,
    companyId,
    data: { role },
  })
  const member = await getMember(tx, companyId, id)
  await revokeMemberInvitations(tx, member, actor)
  return member
}

async function requireAnotherOwner(tx: Transaction, leaving: Member): Promise<void> {
  if (leaving.role !== 'owner' || !leaving.isActive) return
  const otherOwners = and(
    eq(members.companyId, leaving.companyId),
    eq(members.role, 'owner'),
    eq(members.isActive, true),
    ne(members.id, leaving.id),
  )
  if ((await tx.$count(members, otherOwners)) === 0) throw new Problem('last_owner')
}

/** A member needs no invitation, and an old invitation would let a removed or deactivated member rejoin. */
async function revokeMemberInvitations(
  tx: Transaction,
  { companyId, user }: Member,
  actor: Actor,
): Promise<void> {
  const dropped = await tx
    .delete(companyInvitations)
    .where(and(eq(companyInvitations.companyId, companyId), isInvitationTo(user.email)))
    .returning()
  await recordEvents(tx, actor, invitationEvents('invitation.revoked', dropped))
}

/** The caller must have locked the company row. */
export async function changeMember(
  services: Services,
  tx: Transaction,
  member: Member,
  values: MemberChange,
  actor: Actor,
): Promise<Member> {
  const { id, companyId, userId } = member
  const changes = changedFields<MemberChange>(member, values)
  if (isEmpty(changes)) return member
  if (changes.role || changes.isActive === false) await requireAnotherOwner(tx, member)

  await tx.update(members).set(changes).where(eq(members.id, id))
  const data = { fields: Object.keys(changes), role: changes.role ?? member.role }
  await recordEvents(tx, actor, { type: 'member.updated', scope: 'business', userId, companyId, data })
  if (changes.isActive !== undefined) await revokeMemberInvitations(tx, member, actor)
  await cleanUpAfterMemberChange(services, tx, member, actor)
  return getMember(tx, companyId, id)
}

export function updateMember(services: Services, staff: Staff, id: string, values: MemberChange) {
  return transact(services.db, staff.companyId, async (tx) => {
    const caller = await lockAs(tx, staff, 'admin')
    const member = await getMember(tx, staff.companyId, id)
    requireRolesWithinOwn(caller, member.role, values.role)
    if (values.isActive === false && id === caller.id)
      throw new Problem('forbidden', { detail: 'You cannot deactivate yourself.' })
    return changeMember(services, tx, member, values, actorOf(staff))
  })
}

/** Any member may leave. Only an admin or an owner may remove somebody else. */
export function removeMember(services: Services, staff: Staff & { id: string }, id: string): Promise<void> {
  const { companyId } = staff
  return transact(services.db, staff.companyId, async (tx) => {
    const caller = await lockAs(tx, staff, id === staff.id ? 'viewer' : 'admin')
    const member = await getMember(tx, companyId, id)
    requireRolesWithinOwn(caller, member.role)
    await deleteMember(services, tx, member, actorOf(staff))
  })
}

export function removeMemberAsOperator(
  services: Services,
  { companyId, userId }: Staff,
  operator: Actor,
): Promise<void> {
  return transact(services.db, companyId, async (tx) => {
    await lockCompany(tx, companyId)
    const [seat] = await tx
      .select()
      .from(members)
      .where(and(eq(members.companyId, companyId), eq(members.userId, userId)))
    await deleteMember(services, tx, await getMember(tx, companyId, found(seat).id), operator)
  })
}

/** The caller must have locked the company row. */
async function deleteMember(
  services: Services,
  tx: Transaction,
  member: Member,
  actor: Actor,
): Promise<void> {
  const { id, companyId, userId } = member
  await requireAnotherOwner(tx, member)
  await tx.delete(members).where(eq(members.id, id))
  await recordEvents(tx, actor, { type: 'member.removed', scope: 'business', userId, companyId })
  await revokeMemberInvitations(tx, member, actor)
  await cleanUpAfterMemberChange(services, tx, member, actor)
}
