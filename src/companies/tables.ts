import { check, index, text, uuid } from 'drizzle-orm/pg-core'
import { createdAt, isOneOf, time } from '../db/columns.ts'
import { companiesSchema, companyReference, roles } from '../db/tables/companies.ts'
import { userReference } from '../db/tables/users.ts'

/** Only open invitations are kept: one that is accepted or revoked is deleted, and its address with it. */
export const companyInvitations = companiesSchema.table(
  'company_invitation',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    companyId: companyReference(),
    email: text('email').notNull(),
    role: text('role', { enum: roles }).notNull(),
    roleLabel: text('role_label'),
    tokenHash: text('token_hash').notNull().unique(),
    invitedBy: userReference('invited_by'),
    expiresAt: time('expires_at').notNull(),
    createdAt: createdAt(),
  },
  (table) => [
    index('company_invitation_company_idx').on(table.companyId),
    index('company_invitation_inviter_idx').on(table.invitedBy),
    check('company_invitation_role_check', isOneOf(table.role, roles)),
  ],
)
