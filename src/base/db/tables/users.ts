import { type SQL, sql } from 'drizzle-orm'
import {
  boolean,
  check,
  type ExtraConfigColumn,
  index,
  integer,
  jsonb,
  pgSchema,
  text,
  uuid,
} from 'drizzle-orm/pg-core'
import { scopes } from '../../scope.ts'
import type { Metadata } from '../../supabase/synced-metadata.ts'
import { createdAt, isOneOf, scope, time, updatedAt } from '../columns.ts'
import { searchText } from '../search.ts'

export const usersSchema = pgSchema('users')

/**
 * Keeps the GIN index's pending list short: every search reads all of it, and the write that fills it has to
 * flush it.
 */
const trigramIndex = (name: string, text: ExtraConfigColumn | SQL) =>
  index(name)
    .using('gin', 'op' in text ? text.op('gin_trgm_ops') : sql`${text} gin_trgm_ops`)
    .with({ gin_pending_list_limit: 128 })

/** What a search looks at, beside the email. */
export const userText = searchText([sql`full_name`], sql`phone`)

/** The shadow row of a Supabase user. */
export const users = usersSchema.table(
  'users',
  {
    /** The Supabase id. */
    id: uuid('id').primaryKey(),
    /** Null on an adopted row, until one of the projects turns out to have this user. */
    scope: scope(),
    /** Empty when Auth has none. Not unique: the two projects may share an address. */
    email: text('email').notNull(),
    phone: text('phone'),
    globalName: text('full_name'),
    /** True once the name was filled, set or cleared. From then on it is never backfilled. */
    nameSettled: boolean('name_settled').notNull().default(false),
    /** The name last taken from Auth or a record. While `globalName` equals it, nobody has chosen another here. */
    authName: text('auth_name'),
    avatarUrl: text('avatar_url'),
    /** As `authName`, for `avatarUrl`. */
    authAvatar: text('auth_avatar'),
    /**
     * The key of the Storage object that this service uploaded. `avatarUrl` is text from the user, so it is
     * never used as a key.
     */
    avatarKey: text('avatar_key'),
    providers: text('providers').array().notNull().default([]),
    /** The keys of Auth's metadata that the project's SYNC_METADATA lists. */
    appMetadata: jsonb('app_metadata').$type<Metadata>().notNull().default({}),
    userMetadata: jsonb('user_metadata').$type<Metadata>().notNull().default({}),
    isAnonymous: boolean('is_anonymous').notNull().default(false),
    emailConfirmedAt: time('email_confirmed_at'),
    phoneConfirmedAt: time('phone_confirmed_at'),
    bannedUntil: time('banned_until'),
    banReason: text('ban_reason'),
    lastLoginAt: time('last_login_at'),
    loginCount: integer('login_count').notNull().default(0),
    /** Set only while a foreign key of the app blocks the removal of a deleted user's blanked row. */
    deletedAt: time('deleted_at'),
    createdAt: createdAt(),
    updatedAt: updatedAt(),
  },
  (table) => [
    check('users_scope_check', isOneOf(table.scope, scopes)),
    trigramIndex('users_global_name_trgm_idx', table.globalName),
    // A similarity search reads a share of the whole index, so clients, whom the directory never lists, are
    // left out.
    trigramIndex('users_business_name_trgm_idx', table.globalName).where(sql`${table.scope} = 'business'`),
    trigramIndex('users_email_trgm_idx', table.email),
    trigramIndex('users_search_idx', userText),
    index('users_created_idx').on(table.createdAt, table.id),
    index('users_blocked_removal_idx').on(table.deletedAt).where(sql`${table.deletedAt} is not null`),
  ],
)

export type UserRow = typeof users.$inferSelect

/** A `user_id` column whose row is deleted with the user. */
export const userReference = (name = 'user_id') =>
  uuid(name)
    .notNull()
    .references(() => users.id, { onDelete: 'cascade' })

/**
 * A column's maximum length, which may be smaller in an adopted table than in ours. A long value must not
 * fail a sign-in.
 */
export const maxLengthOf = (column: string): SQL =>
  sql.raw(
    `(select nullif(atttypmod, -1) - 4 from pg_attribute where attrelid = 'users.users'::regclass and attname = '${column}')`,
  )

export const fittedName = (name: string | SQL): SQL<string> =>
  sql`left(${name}, coalesce(${maxLengthOf('full_name')}, 255))`
