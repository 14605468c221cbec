import { sql } from 'drizzle-orm'
import { index, integer, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
import { instant, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** The Supabase project that each scope's rows came from. */
export const projects = internalSchema.table('project', {
  scope: scope().primaryKey(),
  /** Null while the rows are older than this record, and no project has shown that it knows them. */
  url: text('url'),
  /** Until then, some of those rows. A project in doubt may add users meanwhile, and they must not vouch for it. */
  witnesses: uuid('witnesses').array(),
  /** When the last listing began. It stands in for a new time on every row that the listing found right. */
  listedAt: instant('listed_at'),
})

/**
 * One row for each id that a project has mentioned, never removed. It is the lock that every change
 * to that user takes first, and it holds the tombstone.
 */
export const accounts = internalSchema.table(
  'account',
  {
    id: uuid('id').notNull(),
    scope: scope().notNull(),
    /** The time of the newest fact about each part of the shadow row. */
    contactAt: instant('contact_at'),
    providersAt: instant('providers_at'),
    standingAt: instant('standing_at'),
    /** The tombstone. */
    deletedAt: instant('deleted_at'),
    /** When the id was created anew after a deletion. Anything older is about the earlier account. */
    recreatedAt: instant('recreated_at'),
    /** Sessions that began before this have ended, all but the spared one. */
    sessionsEndedAt: instant('sessions_ended_at'),
    sparedSessionId: uuid('spared_session_id'),
  },
  (table) => [primaryKey({ columns: [table.id, table.scope] })],
)

export type Account = typeof accounts.$inferSelect

/** It has no foreign key: a sign-out must be kept even for a user who has no row yet. */
export const sessions = internalSchema.table(
  'session',
  {
    userId: uuid('user_id').notNull(),
    id: uuid('id').notNull(),
    scope: scope().notNull(),
    ip: text('ip'),
    userAgent: text('user_agent'),
    firstSeenAt: time('first_seen_at'),
    lastSeenAt: time('last_seen_at'),
    /** Of the newest token seen. An older one, or the same again, needs no write. */
    tokenIssuedAt: instant('token_issued_at'),
    tokenExpiresAt: instant('token_expires_at'),
    endedAt: time('ended_at'),
    /** When Auth reported the session gone. Until then it can still be refreshed there. */
    goneAt: time('gone_at'),
  },
  (table) => [
    primaryKey({ columns: [table.userId, table.id, table.scope] }),
    index('session_gone_idx').on(table.goneAt).where(sql`${table.goneAt} is not null`),
    index('session_idle_idx').on(table.lastSeenAt).where(sql`${table.endedAt} is null`),
  ],
)

/** Storage objects that nothing refers to any more, kept until Storage confirms their removal. */
export const avatarRemovals = internalSchema.table('avatar_removal', {
  key: text('key').primaryKey(),
  scope: scope().notNull(),
  attempts: integer('attempts').notNull().default(0),
  dueAt: time('due_at').notNull(),
})
