import { scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** When each project's last authentic webhook came. */
export const webhookArrivals = internalSchema.table('webhook_arrival', {
  scope: scope().primaryKey(),
  arrivedAt: time('arrived_at').notNull(),
})
