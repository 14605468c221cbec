import { boolean, primaryKey, text } from 'drizzle-orm/pg-core'
import { scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** When a webhook, or a good token, was last refused for each cause. */
export const refusals = internalSchema.table(
  'refusal',
  {
    scope: scope().notNull(),
    kind: text('kind', { enum: ['webhook', 'token'] }).notNull(),
    cause: text('cause').notNull(),
    refusedAt: time('refused_at').notNull(),
  },
  (table) => [primaryKey({ columns: [table.scope, table.kind, table.cause] })],
)

export type Refusal = typeof refusals.$inferSelect

/** A single row: when the chores last began, on any instance. */
export const scheduleRuns = internalSchema.table('schedule', {
  id: boolean('id').primaryKey().default(true),
  ranAt: time('ran_at').notNull().defaultNow(),
})
