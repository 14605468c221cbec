import { boolean, index, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
import { createdAt, instant, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

/** The Supabase project that each scope's rows came from. */
export const projects = internalSchema.table('project', {
  scope: scope().primaryKey(),
  /** Null while the rows are older than this record, and no project has shown that it knows them. */
  url: text('url'),
  /**
   * Until then, a sample of those rows' ids to check a project against. It is fixed, so that users whom an
   * unverified project adds cannot count in its favour.
   */
  witnesses: uuid('witnesses').array(),
  /** Only format 2 uses it. */
  listedAt: instant('listed_at'),
})

/**
 * One row for each user id that a project has reported, never deleted. It decides whether the user has
 * access, so that nothing in the app's tables can block a deletion, ban or sign-out.
 */
export const accounts = internalSchema.table(
  'account',
  {
    id: uuid('id').notNull(),
    scope: scope().notNull(),
    /** The time of the newest fact about the email, phone and providers. */
    contactAt: instant('contact_at'),
    /** A copy of `contactAt`, which formats 1 and 2 read. */
    providersAt: instant('providers_at'),
    /** The time of the newest fact about the confirmations. */
    confirmationsAt: instant('standing_at'),
    /** The time of the newest fact about the ban. */
    banAt: instant('ban_at'),
    /** `users.users` has a copy. */
    bannedUntil: time('banned_until'),
    /** When a token or a webhook gave the row its email. Null if the row began with it, or Auth's own answer brought it. */
    emailReportedAt: instant('email_reported_at'),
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

/**
 * The ban of the account aliased `a`. Storage formats 1 and 2 update only `standing_at`. If one of them wrote
 * last, the ban is in users.users instead.
 */
export const accountBan = '(case when a.standing_at > a.ban_at then null else a.banned_until end)'

/** The time of the newest fact about that ban, whichever format wrote it. */
export const accountBanAt = 'greatest(a.ban_at, a.standing_at)'

export const pendingKinds = ['erase', 'update', 'link'] as const
export type PendingKind = (typeof pendingKinds)[number]

/** The users whose work could not be finished. The chores ask Auth about each again, and do what its answer calls for. */
export const pending = internalSchema.table(
  'pending',
  {
    id: uuid('id').notNull(),
    scope: scope().notNull(),
    kind: text('kind', { enum: pendingKinds }).notNull(),
    /** What stopped the last attempt. Null while the first is under way. */
    cause: text('cause'),
    /** The `user.deleted` event of this erasure is written. */
    isAnnounced: boolean('is_announced').notNull().default(false),
    createdAt: createdAt(),
    dueAt: time('due_at').notNull().defaultNow(),
  },
  (table) => [
    primaryKey({ columns: [table.id, table.scope] }),
    index('pending_due_idx').on(table.scope, table.dueAt),
  ],
)
