import { eq, sql } from 'drizzle-orm'
import { boolean, check, index, pgSchema, primaryKey, text, unique, uuid } from 'drizzle-orm/pg-core'
import { createdAt, emailKey, isOneOf, time, updatedAt } from '../columns.ts'
import { userReference, users } from './users.ts'

/** From the least to the most trusted. */
export const roles = ['viewer', 'member', 'admin', 'owner'] as const
export type Role = (typeof roles)[number]

export const customerStatuses = ['active', 'inactive', 'banned'] as const

export const companiesSchema = pgSchema('companies')

export const companies = companiesSchema.table('company', {
  id: uuid('id').primaryKey().defaultRandom(),
  name: text('name').notNull(),
  createdAt: createdAt(),
  updatedAt: updatedAt(),
})

const companyReference = () =>
  uuid('company_id')
    .notNull()
    .references(() => companies.id, { onDelete: 'cascade' })

export const companyMembers = companiesSchema.table(
  'company_member',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    companyId: companyReference(),
    userId: userReference(),
    role: text('role', { enum: roles }).notNull(),
    /** A job title. It grants nothing. */
    roleLabel: text('role_label'),
    isActive: boolean('is_active').notNull().default(true),
    createdAt: createdAt(),
    updatedAt: updatedAt(),
  },
  (table) => [
    unique('company_member_company_user_key').on(table.companyId, table.userId),
    index('company_member_user_idx').on(table.userId),
    check('company_member_role_check', isOneOf(table.role, roles)),
  ],
)

export const companyCustomers = companiesSchema.table(
  'company_customer',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    companyId: companyReference(),
    /** Null while the customer is offline. The record belongs to the company and outlives the user. */
    userId: uuid('user_id').references(() => users.id, { onDelete: 'set null' }),
    name: text('name'),
    email: text('email'),
    /** Generated, so that a record inserted with plain SQL links like any other. */
    emailKey: text('email_key').generatedAlwaysAs(emailKey(sql`email`)),
    phone: text('phone'),
    status: text('status', { enum: customerStatuses }).notNull().default('active'),
    createdAt: createdAt(),
    updatedAt: updatedAt(),
  },
  (table) => [
    index('company_customer_company_idx').on(table.companyId, table.createdAt, table.id),
    index('company_customer_user_idx').on(table.userId).where(sql`${table.userId} is not null`),
    index('company_customer_waiting_idx').on(table.emailKey).where(sql`${table.userId} is null`),
    check('company_customer_status_check', isOneOf(table.status, customerStatuses)),
  ],
)

/** Links that somebody undid, and that are therefore not made again. */
export const undoneLinks = companiesSchema.table(
  'undone_link',
  {
    userId: userReference(),
    customerId: uuid('customer_id')
      .notNull()
      .references(() => companyCustomers.id, { onDelete: 'cascade' }),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.customerId] }),
    index('undone_link_customer_idx').on(table.customerId),
  ],
)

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

/** Null, like an empty address, matches none. */
export const isInvitationTo = (email: string | null) =>
  eq(emailKey(companyInvitations.email), emailKey(email ?? ''))
