import { and, eq, getTableColumns, lt, or, sql } from 'drizzle-orm'
import { base64url } from 'jose'
import type { Database, Queryable, Transaction } from '../../../base/db/connect.ts'
import {
  companyInvitations as invitations,
  isInvitationTo,
  companyMembers as members,
  type Role,
} from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { only, transact } from '../../../base/db/transact.ts'
import { found, invalidRequest, Problem } from '../../../base/errors.ts'
import { keyset, type PageQuery } from '../../../base/http/paging.ts'
import { spellingsOf, typedAddress } from '../../../base/person/emails.ts'
import { DAY } from '../../../base/time.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Services } from '../../../core/services.ts'
import { actorOf, lockAs, type Membership, requireRolesWithinOwn, type Staff } from '../company/membership.ts'
import { idOfToken, invitationEvents, senderMayGrant } from '../members/invitation-rules.ts'
import { secretHash } from '../secret-hash.ts'

const { tokenHash: _, ...invitationColumns } = getTableColumns(invitations)

interface Invitation {
  email: string
  role: Role
  roleLabel?: string | null
  expiresAt?: Date
}

/** A company has one invitation per email, so that an old token cannot grant a role that was withdrawn. */
async function revokeInvitationsTo(
  tx: Transaction,
  caller: Membership,
  email: string,
  now: number,
): Promise<void> {
  const { companyId } = caller
  const revoked = await tx
    .delete(invitations)
    .where(and(eq(invitations.companyId, companyId), isInvitationTo(email)))
    .returning()
  requireRolesWithinOwn(
    caller,
    ...revoked.filter(({ expiresAt }) => expiresAt.getTime() > now).map(({ role }) => role),
  )
  await recordEvents(tx, actorOf(caller), invitationEvents('invitation.revoked', revoked))
}

async function requireNotMember(tx: Transaction, companyId: string, email: string): Promise<void> {
  const hasEmail = sql`${typedAddress(users.email)} = any (${spellingsOf(email)})`
  const [member] = await tx
    .select({ id: members.id })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(and(eq(members.companyId, companyId), eq(members.isActive, true), hasEmail))
  if (member)
    throw new Problem('already_member', { detail: 'An active member has this email address already.' })
}

/**
 * Sends no email. The invited person finds the invitation in their list, or the caller delivers the token,
 * which is returned only here.
 */
export async function invite({ db, now }: Services, staff: Staff, invitation: Invitation) {
  const { companyId, userId: invitedBy } = staff
  const expiresAt = invitation.expiresAt ?? new Date(now() + 7 * DAY)
  if (expiresAt.getTime() <= now() || expiresAt.getTime() > now() + 90 * DAY) {
    throw invalidRequest([{ path: ['expiresAt'], message: 'Must be within the next 90 days' }])
  }
  const token = base64url.encode(crypto.getRandomValues(new Uint8Array(32)))
  const values = {
    ...invitation,
    id: idOfToken(token),
    companyId,
    invitedBy,
    expiresAt,
    tokenHash: secretHash(token),
  }

  return transact(db, companyId, async (tx) => {
    const caller = await lockAs(tx, staff, 'admin')
    requireRolesWithinOwn(caller, invitation.role)
    await requireNotMember(tx, companyId, invitation.email)
    await revokeInvitationsTo(tx, caller, invitation.email, now())
    const created = only(await tx.insert(invitations).values(values).returning(invitationColumns))
    await recordEvents(tx, actorOf(staff), {
      type: 'invitation.created',
      companyId,
      data: { invitationId: created.id, role: created.role },
    })
    return { ...created, token }
  })
}

export async function listInvitations(db: Database, companyId: string, query: PageQuery) {
  const paging = keyset(invitations, query)
  const rows = await db
    .select({ ...invitationColumns, cursor: paging.cursor })
    .from(invitations)
    .where(and(eq(invitations.companyId, companyId), senderMayGrant, paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows)
}

/** Lists the invitations that a business user sent or received. It leaves out other people's emails. */
export function listInvitationsOf(db: Queryable, { id, email }: { id: string; email: string | null }) {
  const { companyId, role, expiresAt, createdAt, invitedBy } = invitations
  const isSent = eq(invitedBy, id).mapWith(Boolean)
  return db
    .select({ id: invitations.id, companyId, role, expiresAt, createdAt, isSent })
    .from(invitations)
    .where(or(isSent, isInvitationTo(email)))
}

export function revokeInvitation({ db, now }: Services, staff: Staff, id: string): Promise<void> {
  const { companyId } = staff
  return transact(db, staff.companyId, async (tx) => {
    const caller = await lockAs(tx, staff, 'admin')
    const [invitation] = await tx
      .select()
      .from(invitations)
      .where(and(eq(invitations.id, id), eq(invitations.companyId, companyId)))
    await revokeInvitationsTo(tx, caller, found(invitation).email, now())
  })
}

/**
 * An expired invitation is kept for 30 days, so that its holder is told why it fails. It is then deleted,
 * because it holds an email.
 */
export async function purgeInvitations({ db, now }: Services): Promise<void> {
  await db.delete(invitations).where(lt(invitations.expiresAt, new Date(now() - 30 * DAY)))
}
