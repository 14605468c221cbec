import { pgTable, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
import { companies, users } from 'supabase-auth-sync/schema'

const owner = () =>
  uuid('user_id')
    .notNull()
    .references(() => users.id, { onDelete: 'cascade' })

export const favourites = pgTable(
  'favourite',
  {
    userId: owner(),
    companyId: uuid('company_id')
      .notNull()
      .references(() => companies.id, { onDelete: 'cascade' }),
  },
  (table) => [primaryKey({ columns: [table.userId, table.companyId] })],
)

export const deviceTokens = pgTable('device_token', {
  token: text('token').primaryKey(),
  userId: owner(),
})

/** The push notifications that the subscriber has queued. They go with their device. */
export const notifications = pgTable(
  'notification',
  {
    token: text('token')
      .notNull()
      .references(() => deviceTokens.token, { onDelete: 'cascade' }),
    eventId: text('event_id').notNull(),
    message: text('message').notNull(),
  },
  (table) => [primaryKey({ columns: [table.token, table.eventId] })],
)
