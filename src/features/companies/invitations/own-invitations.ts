import { and, eq, gt, inArray, notExists, type SQL, sql } from 'drizzle-orm'
import type { Queryable, Transaction } from '../../../base/db/connect.ts'
import {
  companies,
  companyInvitations as invitations,
  isInvitationTo,
  companyMembers as members,
} from '../../../base/db/tables/companies.ts'
import { transact } from '../../../base/db/transact.ts'
import { found, Problem } from '../../../base/errors.ts'
import { keyset, type PageQuery } from '../../../base/http/paging.ts'
import { recordEvents } from '../../../core/events/record.ts'
import { events } from '../../../core/events/tables.ts'
import type { Services } from '../../../core/services.ts'
import { provenEmail } from '../../../core/sync/sync-user.ts'
import { lockUser } from '../../../core/users/locks.ts'
import type { User } from '../../../core/users/user.ts'
import { actorOf, findMembership, lockCompany } from '../company/membership.ts'
import { idOfToken, senderMayGrant } from '../members/invitation-rules.ts'
import { addMember, getMember } from '../members/members.ts'
import { secretHash } from '../secret-hash.ts'

// The invited user's actions. They prove that an invitation is theirs with its token or a proven email.

type Answer = 'invitation.accepted' | 'invitation.declined'

/**
 * Narrows `which` to the invitations for the user's proven email. Auth is asked only if there are any.
 * CLIENT_LINK_POLICY does not apply: it is for the client project, and a membership grants far more than a
 * link.
 */
async function narrowToProvenEmail(services: Services, user: User, which: SQL | undefined) {
  const [waiting] = await services.db
    .select({ readAt: sql`now()` })
    .from(invitations)
    .where(and(which, isInvitationTo(user.email)))
    .limit(1)
  const email = waiting ? await provenEmail(services, { scope: 'business', id: user.id }) : null
  return and(which, isInvitationTo(email))
}

export async function listOwnInvitations(services: Services, user: User, query: PageQuery) {
  const { db, now } = services
  const paging = keyset(invitations, query)
  const { id, companyId, role, roleLabel, expiresAt, createdAt } = invitations
  const ownMembership = db
    .select({ id: members.id })
    .from(members)
    .where(and(eq(members.companyId, companyId), eq(members.userId, user.id), eq(members.isActive, true)))
  const isUsable = and(gt(expiresAt, new Date(now())), senderMayGrant, notExists(ownMembership), paging.after)
  const rows = await db
    .select({
      id,
      companyId,
      companyName: companies.name,
      role,
      roleLabel,
      expiresAt,
      createdAt,
      cursor: paging.cursor,
    })
    .from(invitations)
    .innerJoin(companies, eq(companies.id, companyId))
    .where(await narrowToProvenEmail(services, user, isUsable))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows)
}

/**
 * Deletes the invitation and records the answer. A later error rolls both back, so a stranger cannot use up a
 * token.
 */
async function consumeInvitation(tx: Transaction, userId: string, which: SQL | undefined, type: Answer) {
  const { email } = await lockUser(tx, userId)
  const [open] = await tx.select({ companyId: invitations.companyId }).from(invitations).where(which)
  if (!open) return undefined
  await lockCompany(tx, open.companyId)
  const { id, companyId, role, roleLabel, expiresAt } = invitations
  const [invitation] = await tx
    .delete(invitations)
    .where(which)
    .returning({
      id,
      companyId,
      role,
      roleLabel,
      expiresAt,
      senderMayGrant,
      isForUser: isInvitationTo(email),
    })
  if (!invitation) return undefined
  if (!invitation.isForUser)
    throw new Problem('forbidden', { detail: 'This invitation is for another email address.' })
  const event = { type, userId, companyId: invitation.companyId, data: { invitationId: invitation.id } }
  await recordEvents(tx, { type: 'user', id: userId }, { ...event, scope: 'business' })
  return invitation
}

/** When a request is repeated, the invitation's row is gone, so the user's answer is read from its event. */
async function readEarlierAnswer(db: Queryable, userId: string, id: string) {
  const [answer] = await db
    .select({ type: events.type, companyId: events.companyId })
    .from(events)
    .where(
      and(
        eq(events.userId, userId),
        inArray(events.type, ['invitation.accepted', 'invitation.declined']),
        sql`${events.data} ->> 'invitationId' = ${id}`,
      ),
    )
  const { type, companyId } = found(answer)
  const isAccepted = type === 'invitation.accepted' && companyId
  return {
    isDeclined: !isAccepted,
    membership: isAccepted ? await findMembership(db, { companyId, userId }) : undefined,
  }
}

/** Returns the new member, or undefined if no invitation matches. */
async function joinCompany({ now }: Services, tx: Transaction, userId: string, which: SQL | undefined) {
  const invitation = await consumeInvitation(tx, userId, which, 'invitation.accepted')
  if (!invitation) return undefined
  const { companyId, role, roleLabel } = invitation
  const staff = { companyId, userId }
  if (await findMembership(tx, staff)) throw new Problem('already_member')
  if (!invitation.senderMayGrant)
    throw new Problem('invitation_expired', {
      detail: 'Whoever sent this invitation can no longer grant its role.',
    })
  if (invitation.expiresAt.getTime() <= now()) throw new Problem('invitation_expired')
  return addMember(tx, { ...staff, role, roleLabel }, actorOf(staff))
}

export function acceptToken(services: Services, userId: string, token: string) {
  return transact(services.db, userId, async (tx) => {
    const member = await joinCompany(services, tx, userId, eq(invitations.tokenHash, secretHash(token)))
    if (member) return member
    throw new Problem(
      (await readEarlierAnswer(tx, userId, idOfToken(token))).membership ? 'already_member' : 'not_found',
    )
  })
}

export async function acceptInvitation(services: Services, user: User, id: string) {
  const which = await narrowToProvenEmail(services, user, eq(invitations.id, id))
  return transact(services.db, user.id, async (tx) => {
    const member = await joinCompany(services, tx, user.id, which)
    if (member) return member
    const membership = found((await readEarlierAnswer(tx, user.id, id)).membership)
    return getMember(tx, membership.companyId, membership.id)
  })
}

export async function declineInvitation(services: Services, user: User, id: string): Promise<void> {
  const which = await narrowToProvenEmail(services, user, eq(invitations.id, id))
  await transact(services.db, user.id, async (tx) => {
    if (await consumeInvitation(tx, user.id, which, 'invitation.declined')) return
    const { isDeclined, membership } = await readEarlierAnswer(tx, user.id, id)
    if (!isDeclined) throw new Problem(membership ? 'already_member' : 'not_found')
  })
}
