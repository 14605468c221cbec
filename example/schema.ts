import { boolean, index, pgTable, primaryKey, text, timestamp, uuid } from 'drizzle-orm/pg-core'
import { companies, companyCustomers, users } from 'supabase-auth-sync/schema'

export const classes = pgTable(
  'class',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    companyId: uuid('company_id')
      .notNull()
      .references(() => companies.id, { onDelete: 'cascade' }),
    /** The class stays when its coach deletes their account. */
    coachId: uuid('coach_id').references(() => users.id, { onDelete: 'set null' }),
    title: text('title').notNull(),
    startsAt: timestamp('starts_at', { withTimezone: true }).notNull(),
  },
  (table) => [index().on(table.companyId, table.startsAt), index().on(table.coachId)],
)

/** A booking belongs to a customer record, so that a guest can have one. */
export const bookings = pgTable(
  'booking',
  {
    customerId: uuid('customer_id')
      .notNull()
      .references(() => companyCustomers.id, { onDelete: 'cascade' }),
    classId: uuid('class_id')
      .notNull()
      .references(() => classes.id, { onDelete: 'cascade' }),
  },
  (table) => [primaryKey({ columns: [table.customerId, table.classId] }), index().on(table.classId)],
)

/** A trigger adds a row for each new client. */
export const preferences = pgTable('preference', {
  userId: uuid('user_id')
    .primaryKey()
    .references(() => users.id, { onDelete: 'cascade' }),
  wantsReminders: boolean('wants_reminders').notNull().default(true),
})
