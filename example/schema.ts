import { bigint, pgTable, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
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

/** The push notifications that the event consumer has queued. They go with their device. */
export const notifications = pgTable('notification', {
  id: bigint('id', { mode: 'number' }).primaryKey().generatedAlwaysAsIdentity(),
  token: text('token')
    .notNull()
    .references(() => deviceTokens.token, { onDelete: 'cascade' }),
  message: text('message').notNull(),
})

export const feedCursors = pgTable('feed_cursor', {
  consumer: text('consumer').primaryKey(),
  cursor: text('cursor'),
})
