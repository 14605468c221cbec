import { integer } from 'drizzle-orm/pg-core'
import { scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** When each project's last authentic webhook came. */
export const webhookArrivals = internalSchema.table('webhook_arrival', {
  scope: scope().primaryKey(),
  arrivedAt: time('arrived_at').notNull(),
  /** Since when they have come from the outbox. Null if the last one came from another sender. */
  outboxSince: time('outbox_since'),
})

/** How many of each project's webhooks Auth has contradicted. The count starts again after a day with none. */
export const contradictions = internalSchema.table('contradiction', {
  scope: scope().primaryKey(),
  count: integer('count').notNull(),
  lastAt: time('last_at').notNull(),
})
