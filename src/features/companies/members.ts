import { and, eq, getTableColumns, ne } from 'drizzle-orm'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Database, Queryable, Transaction } from '../../base/db/connect.ts'
import {
  companies,
  companyInvitations,
  isInvitationTo,
  companyMembers as members,
  type Role,
} from '../../base/db/tables/companies.ts'
import { users } from '../../base/db/tables/users.ts'
import { only, transact } from '../../base/db/transact.ts'
import { found, Problem } from '../../base/errors.ts'
import { keyset, type PageQuery } from '../../base/http/paging.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { Actor } from '../../core/events/types.ts'
import { actorOf, lockAs, requireWithinRank, type Staff } from './membership.ts'

type Member = typeof members.$inferSelect

const shown = {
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
    .select({ ...shown, cursor: paging.cursor })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(and(eq(members.companyId, companyId), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows.map(withNullEmail))
}

export async function getMember(db: Queryable, companyId: string, id: string) {
  const [member] = await db
    .select(shown)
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

/** Makes a locked user an active member of a locked company, whatever they were before. */
export async function seatMember(
  tx: Transaction,
  seat: Staff & { role: Role; roleLabel?: string | null },
  actor: Actor,
): Promise<Member> {
  const { companyId, userId, role, roleLabel } = seat
  const member = only(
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
  return member
}

async function keepAnOwner(tx: Transaction, leaving: Member): Promise<void> {
  if (leaving.role !== 'owner' || !leaving.isActive) return
  const otherOwners = and(
    eq(members.companyId, leaving.companyId),
    eq(members.role, 'owner'),
    eq(members.isActive, true),
    ne(members.id, leaving.id),
  )
  if ((await tx.$count(members, otherOwners)) === 0) throw new Problem('last_owner')
}

/** Else a second invitation, sent before, would let somebody who was shut out back in. */
async function dropInvitations(
  tx: Transaction,
  { companyId, user }: Member & { user: { email: string | null } },
): Promise<void> {
  await tx
    .delete(companyInvitations)
    .where(and(eq(companyInvitations.companyId, companyId), isInvitationTo(user.email)))
}

export function updateMember(
  db: Database,
  staff: Staff,
  id: string,
  values: Partial<Pick<Member, 'role' | 'roleLabel' | 'isActive'>>,
) {
  const { companyId } = staff
  return transact(db, async (tx) => {
    const caller = await lockAs(tx, staff, 'admin')
    const member = await getMember(tx, companyId, id)
    requireWithinRank(caller, member.role, values.role)

    const changes = changedFields<Member>(member, values)
    if (isEmpty(changes)) return member
    if (changes.isActive === false && id === caller.id)
      throw new Problem('forbidden', { detail: 'You cannot deactivate yourself.' })
    if (changes.role || changes.isActive === false) await keepAnOwner(tx, member)

    if (changes.isActive === false) await dropInvitations(tx, member)
    await tx.update(members).set(changes).where(eq(members.id, id))
    const data = { fields: Object.keys(changes), role: changes.role ?? member.role }
    await recordEvents(tx, actorOf(staff), {
      type: 'member.updated',
      scope: 'business',
      userId: member.userId,
      companyId,
      data,
    })
    return getMember(tx, companyId, id)
  })
}

/** Anyone may leave. Removing somebody else takes an admin. */
export function removeMember(db: Database, staff: Staff & { id: string }, id: string): Promise<void> {
  const { companyId } = staff
  return transact(db, async (tx) => {
    const caller = await lockAs(tx, staff, id === staff.id ? 'viewer' : 'admin')
    const member = await getMember(tx, companyId, id)
    requireWithinRank(caller, member.role)
    await keepAnOwner(tx, member)

    await dropInvitations(tx, member)
    await tx.delete(members).where(eq(members.id, id))
    await recordEvents(tx, actorOf(staff), {
      type: 'member.removed',
      scope: 'business',
      userId: member.userId,
      companyId,
    })
  })
}
