import { integer, jsonb, text } from 'drizzle-orm/pg-core'
import { instant, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import { userReference } from '../../base/db/tables/users.ts'

/** Which values of a shadow row we copied from Auth, so that we never clear one that the app wrote. */
export const copies = internalSchema.table('copy', {
  userId: userReference().primaryKey(),
  /** By field, the value that we last wrote. */
  fields: jsonb('fields').notNull(),
  /** The account's `providers_at` at that time. */
  providersAt: instant('providers_at'),
})

/** Storage objects that nothing refers to any more, kept until Storage confirms their removal. */
export const avatarRemovals = internalSchema.table('avatar_removal', {
  key: text('key').primaryKey(),
  scope: scope().notNull(),
  attempts: integer('attempts').notNull().default(0),
  dueAt: time('due_at').notNull(),
})
