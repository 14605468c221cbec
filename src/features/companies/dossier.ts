import { eq } from 'drizzle-orm'
import * as z from 'zod'
import { undoneLinks } from '../../base/db/tables/companies.ts'
import { dateTime, id } from '../../base/http/fields.ts'
import type { DossierRequest } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { listOwnCustomers } from './customers/customers.ts'
import { listInvitationsOf } from './invitations/invitations.ts'
import { listMemberships } from './members/members.ts'
import { membershipSchema, ownCustomerSchema, role } from './schemas.ts'

const schema = z.object({
  memberships: z.array(membershipSchema),
  invitations: z.array(
    z.object({ id, companyId: id, role, isSent: z.boolean(), expiresAt: dateTime, createdAt: dateTime }),
  ),
  customers: z.array(ownCustomerSchema),
  unlinkedCustomerIds: z.array(id),
})

declare module '../../core/dossier.ts' {
  interface Dossier extends z.output<typeof schema> {}
}

async function read({ db }: Services, { user, reader, limit }: DossierRequest) {
  const memberships = await listMemberships(db, user.id).limit(limit)
  const linked = (await listOwnCustomers(db, user.id, { limit })).items
  // A member can link any record to themselves, so a former member must not see records through that link.
  const active = new Set(memberships.filter(({ isActive }) => isActive).map(({ companyId }) => companyId))
  const mayRead = (companyId: string) =>
    reader === 'operator' || user.scope === 'client' || active.has(companyId)
  const undone = await db.select().from(undoneLinks).where(eq(undoneLinks.userId, user.id)).limit(limit)
  return {
    memberships,
    invitations: user.scope === 'business' ? await listInvitationsOf(db, user).limit(limit) : [],
    customers: linked.filter(({ companyId }) => mayRead(companyId)),
    unlinkedCustomerIds: undone.map((link) => link.customerId),
  }
}

export const dossier = { schema, read }
