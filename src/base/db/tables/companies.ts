import { type SQL, sql } from 'drizzle-orm'
import { boolean, check, index, pgSchema, primaryKey, text, unique, uuid } from 'drizzle-orm/pg-core'
import { spellingsOf, typedAddress } from '../../person/emails.ts'
import { createdAt, isOneOf, time, updatedAt } from '../columns.ts'
import { fold, searchText, without } from '../search.ts'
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

/** What a search looks at. */
export const customerText = searchText([sql`name`, sql`email`], sql`phone`)

/**
 * The keys by which an import finds candidate records for a row. They are coarser than the import's own
 * comparison. `without` is only there to make the patterns faster.
 */
export const nameKey = sql`left(regexp_replace(${without(fold(sql`name`), ' ')}, E'[\\u0001-\\u001f\\u007f]', '', 'g'), 100)`
/** The same as `phoneEnd`. */
export const phoneEndInSql = (phone: SQL): SQL =>
  sql`right(ltrim(regexp_replace(${without(sql`${phone}::text collate "C"`, ' +-')}, '[^0-9]', '', 'g'), '0'), 7)`
export const phoneKey = phoneEndInSql(sql`phone`)

export const companyCustomers = companiesSchema.table(
  'company_customer',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    companyId: companyReference(),
    /** Null while the customer is offline. The record belongs to the company and outlives the user. */
    userId: uuid('user_id').references(() => users.id, { onDelete: 'set null' }),
    /** The link rests on the email alone: the user has neither booked under this record nor claimed it. */
    isLinkedByEmail: boolean('is_linked_by_email').notNull().default(false),
    name: text('name'),
    email: text('email'),
    /** For apps' own queries. Linking uses `typedAddress`. */
    emailKey: text('email_key').generatedAlwaysAs(
      sql`nullif(lower(btrim(email, E' \\t\\r\\n' || chr(160))), '')`,
    ),
    phone: text('phone'),
    status: text('status', { enum: customerStatuses }).notNull().default('active'),
    createdAt: createdAt(),
    updatedAt: updatedAt(),
  },
  (table) => [
    index('company_customer_company_idx').on(table.companyId, table.createdAt, table.id),
    index('company_customer_link_idx')
      .on(table.userId, table.companyId, table.isLinkedByEmail)
      .where(sql`${table.userId} is not null`),
    index('company_customer_address_idx').on(typedAddress(sql`email`), table.userId),
    index('company_customer_folded_name_idx').on(nameKey, table.companyId),
    index('company_customer_phone_end_idx').on(phoneKey, table.companyId).where(sql`phone is not null`),
    index('company_customer_created_idx').on(table.createdAt, table.id),
    index('company_customer_search_idx')
      .using('gin', sql`${customerText} gin_trgm_ops`)
      .with({ gin_pending_list_limit: 2048 }),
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
    /** The user undid it, and staff did not. A ban on the record then still holds for them. */
    isOwnDoing: boolean('is_own_doing').notNull().default(false),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.customerId] }),
    index('undone_link_customer_idx').on(table.customerId),
  ],
)

/** Only open invitations are kept: one that is accepted, declined or revoked is deleted, and its address with it. */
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
    index('company_invitation_address_idx').on(typedAddress(sql`email`)),
    check('company_invitation_role_check', isOneOf(table.role, roles)),
  ],
)

/** Matches the invitations to this email. A null or empty email matches none. */
export const isInvitationTo = (email: string | null) =>
  sql<boolean | null>`${typedAddress(companyInvitations.email)} = any (${spellingsOf(email)})`
