import { bigint, boolean, pgSchema, text, uuid } from 'drizzle-orm/pg-core'
import { time } from '../columns.ts'

/** Holds the service's own bookkeeping. Apps should neither join it nor write to it. */
export const internalSchema = pgSchema('auth_sync')

/** Our own journal, so that an app which uses Drizzle too keeps its migrations apart from ours. */
export const migrations = internalSchema.table('migration', {
  writtenAt: bigint('written_at', { mode: 'number' }).primaryKey(),
  hash: text('hash').notNull(),
  appliedAt: time('applied_at').notNull().defaultNow(),
})

/** A single row, present if the database was adopted: it already had tables with the names that we use. */
export const adoption = internalSchema.table('adoption', {
  id: boolean('id').primaryKey().default(true),
  /**
   * Existing tables that were not adopted, because the features that use them were off. No migration touches
   * them.
   */
  leftAlone: text('left_alone').array().notNull(),
})

export const leases = internalSchema.table('lease', {
  name: text('name').primaryKey(),
  holder: uuid('holder').notNull(),
  expiresAt: time('expires_at').notNull(),
})
