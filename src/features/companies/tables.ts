import { sql } from 'drizzle-orm'
import { bigint, boolean, index, integer, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
import { time } from '../../base/db/columns.ts'
import { companiesSchema, companyCustomers, phoneKey } from '../../base/db/tables/companies.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import { userReference, users } from '../../base/db/tables/users.ts'
import { typedAddress } from '../../base/person/emails.ts'

export const claimCodes = companiesSchema.table(
  'claim_code',
  {
    customerId: uuid('customer_id')
      .primaryKey()
      .references(() => companyCustomers.id, { onDelete: 'cascade' }),
    codeHash: text('code_hash').notNull().unique(),
    expiresAt: time('expires_at').notNull(),
    /** Null if an operator issued the code. */
    issuedBy: uuid('issued_by').references(() => users.id, { onDelete: 'cascade' }),
  },
  (table) => [index('claim_code_issuer_idx').on(table.issuedBy)],
)

/** Counts a user's wrong claim codes. The count resets an hour after the first wrong code. */
export const claimMisses = companiesSchema.table('claim_miss', {
  userId: userReference().primaryKey(),
  misses: integer('misses').notNull(),
  forgottenAt: time('forgotten_at').notNull(),
})

const customerReference = () =>
  uuid('customer_id')
    .notNull()
    .references(() => companyCustomers.id, { onDelete: 'cascade' })

/** Another description of a record's person: a record that was merged into it, or a fuller name that they booked under. */
export const aliases = companiesSchema.table(
  'customer_alias',
  {
    /** That of the merged record, if there was one. */
    id: uuid('id').primaryKey().defaultRandom(),
    customerId: customerReference(),
    isMerged: boolean('is_merged').notNull(),
    name: text('name'),
    email: text('email'),
    phone: text('phone'),
  },
  (table) => [
    index('customer_alias_customer_idx').on(table.customerId),
    index('customer_alias_address_idx').on(typedAddress(sql`email`)),
    index('customer_alias_phone_end_idx').on(phoneKey),
  ],
)

/** Staff have said that the records of one dismissal are not duplicates of each other. */
export const dismissals = companiesSchema.table(
  'duplicate_dismissal',
  { customerId: customerReference(), dismissal: text('dismissal').notNull() },
  (table) => [primaryKey({ columns: [table.customerId, table.dismissal] })],
)

/** See person-lock.ts. The key is a hash, and the row goes after an hour. */
export const personLocks = internalSchema.table('person_lock', {
  key: bigint('key', { mode: 'bigint' }).primaryKey(),
  takenAt: time('taken_at').notNull().defaultNow(),
})
