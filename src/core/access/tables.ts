import { boolean, index, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
import { createdAt, instant, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'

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
    /** Only storage formats 1 to 3 set it, with every fact. So it shows whether one of them has written. */
    providersAt: instant('providers_at'),
    /** The time of the newest fact about the confirmations. */
    confirmationsAt: instant('standing_at'),
    /** The time of the newest fact about the ban. */
    banAt: instant('ban_at'),
    /** `users.users` has a copy. */
    bannedUntil: time('banned_until'),
    /** The earliest time at which we know that the account had its email. Null means that it always had. */
    emailSince: instant('email_reported_at'),
    /** Its email or phone has been confirmed at some time, so `user.confirmed` is not written again. */
    isConfirmed: boolean('is_confirmed').notNull().default(false),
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
