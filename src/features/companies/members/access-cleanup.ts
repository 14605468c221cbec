import { and, eq, gt, inArray, isNull, not, type SQL } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import {
  companyCustomers as customers,
  companyInvitations as invitations,
  undoneLinks,
} from '../../../base/db/tables/companies.ts'
import { userProfiles } from '../../../base/db/tables/profiles.ts'
import { users } from '../../../base/db/tables/users.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor, NewEvent } from '../../../core/events/types.ts'
import { unlinkByHand } from '../../../core/link/by-hand.ts'
import { isOn, type Services } from '../../../core/services.ts'
import { findMembership, isHigherRole, type Membership, type Staff } from '../company/membership.ts'
import { claimCodes } from '../tables.ts'
import { invitationEvents, senderMayGrant } from './invitation-rules.ts'

// Cleans up after a user leaves a company, is demoted or is unlinked. Call these functions after the change.

const recordsOf = (tx: Transaction, companyId: string, which?: SQL) =>
  tx
    .select({ id: customers.id })
    .from(customers)
    .where(and(eq(customers.companyId, companyId), which))

/**
 * Expires the invitations whose role the sender can no longer grant. The rows stay, so that a token's holder
 * is told that it expired. They remain expired if the sender gets the role back.
 */
async function expireInvitations(tx: Transaction, { companyId, userId }: Staff, now: Date) {
  const areTheirs = and(eq(invitations.companyId, companyId), eq(invitations.invitedBy, userId))
  const expired = await tx
    .update(invitations)
    .set({ expiresAt: now })
    .where(and(areTheirs, gt(invitations.expiresAt, now), not(senderMayGrant)))
    .returning()
  return invitationEvents('invitation.revoked', expired)
}

/** A linked record's code is skipped: nobody else can claim that record, and unlinking deletes the code. */
async function revokeClaimCodes(tx: Transaction, { companyId, userId }: Staff) {
  const revoked = await tx
    .delete(claimCodes)
    .where(
      and(
        eq(claimCodes.issuedBy, userId),
        inArray(claimCodes.customerId, recordsOf(tx, companyId, isNull(customers.userId))),
      ),
    )
    .returning()
  return revoked.map(({ customerId }): NewEvent => ({ type: 'claim_code.revoked', companyId, customerId }))
}

async function unlinkOwnRecords(tx: Transaction, staff: Staff, actor: Actor): Promise<void> {
  await tx
    .delete(undoneLinks)
    .where(
      and(
        eq(undoneLinks.userId, staff.userId),
        inArray(undoneLinks.customerId, recordsOf(tx, staff.companyId)),
      ),
    )
  await unlinkByHand(tx, staff, actor)
}

/** `before` is the membership as it was before the change. */
export async function cleanUpAfterMemberChange(
  services: Services,
  tx: Transaction,
  before: Membership,
  actor: Actor,
): Promise<void> {
  const role = (await findMembership(tx, before))?.role
  const losesCodes = isHigherRole(before.role, 'viewer') && (!role || role === 'viewer')
  await recordEvents(tx, actor, await expireInvitations(tx, before, new Date(services.now())))
  if (!role) await unlinkOwnRecords(tx, before, actor)
  if (losesCodes) await recordEvents(tx, actor, await revokeClaimCodes(tx, before))
  await clearDefaultCompany(services, tx, before, actor)
}

/** Clears the user's default company, unless they are still an active member or a linked customer there. */
export async function clearDefaultCompany(
  services: Services,
  tx: Transaction,
  { companyId, userId }: Staff,
  actor: Actor,
): Promise<void> {
  if (!isOn(services, 'profiles')) return
  const isDefault = and(eq(userProfiles.userId, userId), eq(userProfiles.defaultCompanyId, companyId))
  // Lock the profile first: if two links are undone at once, the later transaction must see both changes.
  const [profile] = await tx
    .select({ userId: userProfiles.userId })
    .from(userProfiles)
    .where(isDefault)
    .for('update')
  if (!profile || (await findMembership(tx, { companyId, userId }))) return
  if (await tx.$count(customers, and(eq(customers.companyId, companyId), eq(customers.userId, userId))))
    return

  await tx.update(userProfiles).set({ defaultCompanyId: null }).where(isDefault)
  const [user] = await tx.select({ scope: users.scope }).from(users).where(eq(users.id, userId))
  const data = { fields: ['defaultCompanyId'] }
  await recordEvents(tx, actor, { type: 'profile.updated', scope: user?.scope, userId, data })
}
