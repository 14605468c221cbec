import * as z from 'zod'
import type { UserRow } from '../../base/db/tables/users.ts'
import { dateTime, id } from '../../base/http/fields.ts'
import { type Scope, scopes } from '../../base/scope.ts'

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
  emailConfirmedAt: string | null
  phoneConfirmedAt: string | null
  lastLoginAt: string | null
  loginCount: number
  createdAt: string
  updatedAt: string
}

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
    emailConfirmedAt: dateTime.nullable(),
    phoneConfirmedAt: dateTime.nullable(),
    lastLoginAt: dateTime.nullable(),
    loginCount: z.int(),
    createdAt: dateTime,
    updatedAt: dateTime,
  })
  .meta({ id: 'User' })

/** Picks field by field, so that a new column, like the ban reason, is never shown by accident. */
export function toUser<S extends Scope | null>(
  row: Pick<UserRow, Exclude<keyof User, 'scope'>>,
  scope: S,
): Omit<User, 'scope'> & { scope: S } {
  return {
    id: row.id,
    scope,
    email: row.email || null,
    phone: row.phone,
    globalName: row.globalName,
    avatarUrl: row.avatarUrl,
    isAnonymous: row.isAnonymous,
    providers: row.providers,
    emailConfirmedAt: row.emailConfirmedAt?.toISOString() ?? null,
    phoneConfirmedAt: row.phoneConfirmedAt?.toISOString() ?? null,
    lastLoginAt: row.lastLoginAt?.toISOString() ?? null,
    loginCount: row.loginCount,
    createdAt: row.createdAt.toISOString(),
    updatedAt: row.updatedAt.toISOString(),
  }
}
