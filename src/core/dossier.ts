import { z } from '@hono/zod-openapi'
import { eq } from 'drizzle-orm'
import type { Queryable } from '../base/db/connect.ts'
import { undoneLinks } from '../base/db/tables/companies.ts'
import { dateTime, id } from '../base/http/fields.ts'
import type { Scope } from '../base/scope.ts'
import { listOwnCustomers } from '../features/companies/customers.ts'
import { listInvitationsOf } from '../features/companies/invitations.ts'
import { listMemberships } from '../features/companies/members.ts'
import { membershipSchema, ownCustomerSchema, role } from '../features/companies/schemas.ts'
import { sessionSchema } from '../features/me/session-routes.ts'
import { listAllSessions } from '../features/me/sessions.ts'
import { getPreferences } from '../features/profiles/private-profile.ts'
import { getPublicProfile } from '../features/profiles/public-profile.ts'
import { notificationsSchema, profileSchema, publicProfileSchema } from '../features/profiles/schemas.ts'
import { eventSchema } from './events/schema.ts'

/** What the account records add. It is handed in, so that the core need not know them. */
export interface Appendix {
  schema: z.ZodObject
  read(db: Queryable, userId: string, reader: 'user' | 'operator'): Promise<Record<string, unknown>>
}

export const dossierSchema = z.object({
  publicProfile: publicProfileSchema,
  profile: profileSchema,
  notificationPreferences: notificationsSchema,
  sessions: z.array(sessionSchema),
  memberships: z.array(membershipSchema),
  invitations: z.array(
    z.object({ id, companyId: id, role, isSent: z.boolean(), expiresAt: dateTime, createdAt: dateTime }),
  ),
  customers: z.array(ownCustomerSchema),
  unlinkedCustomerIds: z.array(id),
  events: z.array(eventSchema),
})

/** All that hangs on a user's row, for their own export and for operators. Each adds the events that it may show. */
export async function readDossier(
  db: Queryable,
  { id, scope, email }: { id: string; scope: Scope | null; email: string | null },
) {
  const { profile, notifications } = await getPreferences(db, id)
  const undone = await db.select().from(undoneLinks).where(eq(undoneLinks.userId, id))
  return {
    publicProfile: await getPublicProfile(db, id),
    profile,
    notificationPreferences: notifications,
    sessions: scope ? await listAllSessions(db, { id, scope }) : [],
    memberships: await listMemberships(db, id),
    invitations: scope === 'business' ? await listInvitationsOf(db, { id, email }) : [],
    customers: (await listOwnCustomers(db, id, { limit: Number.MAX_SAFE_INTEGER - 1 })).items,
    unlinkedCustomerIds: undone.map((link) => link.customerId),
  }
}
