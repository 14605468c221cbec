import { and, eq, getTableColumns, isNull, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Config } from '../../base/config.ts'
import type { Queryable } from '../../base/db/connect.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { found } from '../../base/errors.ts'
import { dateTime } from '../../base/http/fields.ts'
import { scopes } from '../../base/scope.ts'
import { toUser, userSchema } from './user.ts'

// A user as operators see them, in the routes of any feature.

export const adminUserSchema = userSchema
  .extend({
    scope: z.enum(scopes).nullable(),
    status: z.enum(['active', 'banned']),
    bannedUntil: dateTime.nullable(),
    banReason: z.string().nullable(),
  })
  .meta({ id: 'AdminUser' })

/** By the row's copy of the ban, which is quick enough to filter by. */
export const isBanned = sql<boolean>`coalesce(${users.bannedUntil} > now(), false)`

const account = sql`auth_sync.account as a where (a.id, a.scope) = (users.users.id, users.users.scope::text)`
const bannedUntil = sql`greatest(users.users.banned_until::timestamptz, (select a.banned_until from ${account}))`
export const columns = {
  ...getTableColumns(users),
  bannedUntil: sql<Date | null>`${bannedUntil}`.mapWith(users.bannedUntil),
  isBanned: sql<boolean>`coalesce(${bannedUntil} > now(), false)`,
  metadata: sql<string | null>`(select a.metadata::text from ${account})`,
}

export function toAdminUser(config: Config, row: UserRow & { isBanned: boolean; metadata: string | null }) {
  return {
    ...toUser(row, JSON.parse(row.metadata ?? 'null'), row, config),
    status: row.isBanned ? ('banned' as const) : ('active' as const),
    bannedUntil: row.isBanned ? row.bannedUntil : null,
    banReason: row.isBanned ? row.banReason : null,
  }
}

export type AdminUser = ReturnType<typeof toAdminUser>

export async function getUser(
  { db, config }: { db: Queryable; config: Config },
  id: string,
): Promise<AdminUser> {
  const isThem = and(eq(users.id, id), isNull(users.deletedAt))
  return toAdminUser(config, found((await db.select(columns).from(users).where(isThem))[0]))
}
