import * as z from 'zod'
import type { Config } from '../../base/config.ts'
import type { UserRow } from '../../base/db/tables/users.ts'
import { dateTime, id } from '../../base/http/fields.ts'
import { type Scope, scopes } from '../../base/scope.ts'
import { noMetadata, pickMetadata, type RawMetadata } from '../../base/supabase/synced-metadata.ts'

/** The synced keys of `app_metadata`, which only an admin can write. Add yours by declaration merging. */
export interface AppMetadata {
  [key: string]: unknown
}

/** The synced keys of `user_metadata`. Users write these themselves, so a declared type is only a hope. */
export interface UserMetadata {
  [key: string]: unknown
}

/** A user as handlers get them and as `/me` shows them. Times are ISO 8601, in UTC. */
export interface User {
  id: string
  scope: Scope
  email: string | null
  phone: string | null
  globalName: string | null
  avatarUrl: string | null
  isAnonymous: boolean
  providers: string[]
  /** Both are present if the project has SYNC_METADATA. */
  appMetadata?: AppMetadata
  userMetadata?: UserMetadata
  emailConfirmedAt: string | null
  phoneConfirmedAt: string | null
  lastLoginAt: string | null
  loginCount: number
  createdAt: string
  updatedAt: string
}

const metadata = z
  .record(z.string(), z.unknown())
  .optional()
  .describe('Present if the project has SYNC_METADATA')

export const userSchema = z
  .object({
    id,
    scope: z.enum(scopes),
    email: z.string().nullable(),
    phone: z.string().nullable(),
    globalName: z.string().nullable(),
    avatarUrl: z.string().nullable(),
    isAnonymous: z.boolean(),
    providers: z.array(z.string()),
    appMetadata: metadata,
    userMetadata: metadata,
    emailConfirmedAt: dateTime.nullable(),
    phoneConfirmedAt: dateTime.nullable(),
    lastLoginAt: dateTime.nullable(),
    loginCount: z.int(),
    createdAt: dateTime,
    updatedAt: dateTime,
  })
  .meta({ id: 'User' })

type Time = 'emailConfirmedAt' | 'phoneConfirmedAt' | 'lastLoginAt' | 'createdAt' | 'updatedAt'
/** Drizzle reads times as dates, and the guard reads them as text. */
type Stored = Pick<UserRow, Exclude<keyof User, 'id' | 'scope' | keyof RawMetadata | Time>> & {
  [Name in Time]: UserRow[Name] | User[Name]
}

const iso = <T>(time: Date | T): string | T => (time instanceof Date ? time.toISOString() : time)

/** Picks field by field, so that a new column, like the ban reason, is never shown by accident. `metadata` is the account's. */
export function toUser<S extends Scope | null>(
  row: Stored,
  metadata: RawMetadata | null,
  { id, scope }: { id: string; scope: S },
  config: Config,
): Omit<User, 'scope'> & { scope: S } {
  return {
    id,
    scope,
    email: row.email || null,
    phone: row.phone,
    globalName: row.globalName,
    avatarUrl: row.avatarUrl,
    isAnonymous: row.isAnonymous,
    providers: row.providers,
    ...(scope && pickMetadata(config[scope]?.metadataKeys, { ...noMetadata, ...metadata })),
    emailConfirmedAt: iso(row.emailConfirmedAt),
    phoneConfirmedAt: iso(row.phoneConfirmedAt),
    lastLoginAt: iso(row.lastLoginAt),
    loginCount: row.loginCount,
    createdAt: iso(row.createdAt),
    updatedAt: iso(row.updatedAt),
  }
}
