import { integer, jsonb, text } from 'drizzle-orm/pg-core'
import { scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import { userReference } from '../../base/db/tables/users.ts'

/** Which values of a shadow row we copied from Auth, so that we never clear one that the app wrote. */
export const copies = internalSchema.table('copy', {
  userId: userReference().primaryKey(),
  /** By field, the value that we last wrote, as Postgres returned it. */
  fields: jsonb('fields').notNull(),
  /** What Auth said, where that is something else. */
  said: jsonb('said').notNull().default({}),
  /** The app's ban, with its reason, that ours replaced. */
  displaced: jsonb('displaced').notNull().default({}),
  /** The name that we took from a customer record. It is no sign that a company knows the user. */
  recordName: text('record_name'),
})

/** Storage objects that nothing refers to any more, kept until Storage confirms their removal. */
export const avatarRemovals = internalSchema.table('avatar_removal', {
  key: text('key').primaryKey(),
  scope: scope().notNull(),
  attempts: integer('attempts').notNull().default(0),
  dueAt: time('due_at').notNull(),
})
