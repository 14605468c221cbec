import { and, eq, getTableColumns, lt, or } from 'drizzle-orm'
import { base64url } from 'jose'
import type { Database, Queryable, Transaction } from '../../base/db/connect.ts'
import {
  companyInvitations as invitations,
  isInvitationTo,
  type Role,
} from '../../base/db/tables/companies.ts'
import { only, transact } from '../../base/db/transact.ts'
import { found, invalidRequest, Problem } from '../../base/errors.ts'
import { keyset, type PageQuery } from '../../base/http/paging.ts'
import { DAY } from '../../base/time.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { NewEvent } from '../../core/events/types.ts'
import type { Services } from '../../core/services.ts'
import { lockUser } from '../../core/sync/locks.ts'
import { getMember, seatMember } from './members.ts'
import {
  actorOf,
  findMembership,
  lockAs,
  lockCompany,
  type Membership,
  outranks,
  requireWithinRank,
  type Staff,
} from './membership.ts'
import { secretHash } from './secret-hash.ts'

const { tokenHash: _, ...shown } = getTableColumns(invitations)

interface Invitation {
  email: string
  role: Role
  roleLabel?: string | null
  expiresAt?: Date
}

/** An address has one invitation at a time, so that no forgotten token grants a role that was taken back. */
async function revokeAllTo(tx: Transaction, caller: Membership, email: string, now: number): Promise<void> {
  const { companyId } = caller
  const revoked = await tx
    .delete(invitations)
    .where(and(eq(invitations.companyId, companyId), isInvitationTo(email)))
    .returning()
  requireWithinRank(
    caller,
    ...revoked.filter(({ expiresAt }) => expiresAt.getTime() > now).map(({ role }) => role),
  )
  await recordEvents(
    tx,
    actorOf(caller),
    revoked.map(
      ({ id }): NewEvent => ({ type: 'invitation.revoked', companyId, data: { invitationId: id } }),
    ),
  )
}

/** Sends no mail: the caller gets the token, this once, and delivers it. */
export async function invite({ db, now }: Services, staff: Staff, invitation: Invitation) {
  const { companyId, userId: invitedBy } = staff
  const expiresAt = invitation.expiresAt ?? new Date(now() + 7 * DAY)
  if (expiresAt.getTime() <= now() || expiresAt.getTime() > now() + 90 * DAY) {
    throw invalidRequest([{ path: ['expiresAt'], message: 'Must be within the next 90 days' }])
  }
  const token = base64url.encode(crypto.getRandomValues(new Uint8Array(32)))
  const values = { ...invitation, companyId, invitedBy, expiresAt, tokenHash: secretHash(token) }

  return transact(db, async (tx) => {
    const caller = await lockAs(tx, staff, 'admin')
    requireWithinRank(caller, invitation.role)
    await revokeAllTo(tx, caller, invitation.email, now())
    const created = only(await tx.insert(invitations).values(values).returning(shown))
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
    .select({ ...shown, cursor: paging.cursor })
    .from(invitations)
    .where(and(eq(invitations.companyId, companyId), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows)
}

/** Those that a business user has sent, or that are for their address. Other people's addresses are left out. */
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
  return transact(db, async (tx) => {
    const caller = await lockAs(tx, staff, 'admin')
    const [invitation] = await tx
      .select()
      .from(invitations)
      .where(and(eq(invitations.id, id), eq(invitations.companyId, companyId)))
    await revokeAllTo(tx, caller, found(invitation).email, now())
  })
}

export async function acceptInvitation({ db, now }: Services, userId: string, token: string) {
  const hasToken = eq(invitations.tokenHash, secretHash(token))
  return transact(db, async (tx) => {
    const user = await lockUser(tx, userId)
    const { companyId } = found((await tx.select().from(invitations).where(hasToken))[0])
    await lockCompany(tx, companyId)

    // Any refusal below rolls this back, so that a stranger cannot use the token up.
    const [invitation] = await tx
      .delete(invitations)
      .where(hasToken)
      .returning({ ...shown, isForUser: isInvitationTo(user.email) })
    const { role, roleLabel, invitedBy, expiresAt, isForUser } = found(invitation)
    if (!isForUser)
      throw new Problem('forbidden', { detail: 'This invitation is for another email address.' })
    if (expiresAt.getTime() <= now()) throw new Problem('invitation_expired')
    if (await findMembership(tx, { companyId, userId })) throw new Problem('already_member')

    // Else an admin could invite an address of their own, and use it after being removed.
    const inviter = await findMembership(tx, { companyId, userId: invitedBy })
    if (!inviter || outranks('admin', inviter.role) || outranks(role, inviter.role)) {
      throw new Problem('invitation_expired', {
        detail: 'Whoever sent this invitation can no longer grant its role.',
      })
    }

    const member = await seatMember(tx, { companyId, userId, role, roleLabel }, { type: 'user', id: userId })
    return getMember(tx, companyId, member.id)
  })
}

/** An expired invitation stays for a while, so that its holder is told why it fails. Then its address goes. */
export async function purgeInvitations({ db, now }: Services): Promise<void> {
  await db.delete(invitations).where(lt(invitations.expiresAt, new Date(now() - 30 * DAY)))
}
