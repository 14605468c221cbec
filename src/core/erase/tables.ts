import { integer, text } from 'drizzle-orm/pg-core'
import { scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** Storage objects that nothing refers to any more, kept until Storage confirms their removal. */
export const avatarRemovals = internalSchema.table('avatar_removal', {
  key: text('key').primaryKey(),
  scope: scope().notNull(),
  attempts: integer('attempts').notNull().default(0),
  dueAt: time('due_at').notNull(),
})
