import { bigint, index, integer, text, uuid } from 'drizzle-orm/pg-core'
import { time } from '../../base/db/columns.ts'
import { companiesSchema, companyCustomers } from '../../base/db/tables/companies.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import { userReference, users } from '../../base/db/tables/users.ts'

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

/** See person-lock.ts. The key is a hash, and the row goes after an hour. */
export const personLocks = internalSchema.table('person_lock', {
  key: bigint('key', { mode: 'bigint' }).primaryKey(),
  takenAt: time('taken_at').notNull().defaultNow(),
})
