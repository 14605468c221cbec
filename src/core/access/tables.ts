import { boolean, index, jsonb, primaryKey, text, uuid } from 'drizzle-orm/pg-core'
import { createdAt, instant, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import type { SyncedMetadata } from '../../base/supabase/synced-metadata.ts'

/**
 * One row for each user id that a project has reported, never deleted. It decides whether the user has
 * access, so that nothing in the app's tables can block a deletion, ban or sign-out.
 */
export const accounts = internalSchema.table(
  'account',
  {
    id: uuid('id').notNull(),
    scope: scope().notNull(),
    /** The URLs of the projects that have shown us this user. No other project can say that they are gone. */
    shownBy: text('shown_by').array().notNull().default([]),
    /** The user whom the row belongs to existed then. It is Auth's `created_at`, or else their first token's `iat`. */
    existedAt: instant('existed_at'),
    /** The time of the newest fact about the email, phone and providers. */
    contactAt: instant('contact_at'),
    /** The time of the newest fact about the confirmations. */
    confirmationsAt: instant('standing_at'),
    /** The time of the newest fact about the ban. */
    banAt: instant('ban_at'),
    /** `users.users` has a copy. */
    bannedUntil: time('banned_until'),
    /** The synced keys, as handlers see them. Null until a first value. `users.users` has a copy. */
    metadata: jsonb('metadata').$type<Partial<SyncedMetadata>>(),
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
