import { and, between, desc, eq, gte, isNull, lte, or, type SQL } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { contains } from '../../base/db/contains.ts'
import { users } from '../../base/db/tables/users.ts'
import { keyset, type PageQuery } from '../../base/http/paging.ts'
import { columns, isBanned, toAdminUser } from '../../core/sync/admin-user.ts'
import type { UserFilter } from './schemas.ts'

function idStartsWith(search: string): SQL | undefined {
  const hex = search.replaceAll('-', '')
  return /^[\da-f]{6,32}$/i.test(hex)
    ? between(users.id, hex.padEnd(32, '0'), hex.padEnd(32, 'f'))
    : undefined
}

function matching({
  search,
  scope,
  status,
  createdFrom,
  createdTo,
  lastLoginFrom,
  lastLoginTo,
}: UserFilter): SQL | undefined {
  return and(
    isNull(users.deletedAt),
    search
      ? or(contains(users.globalName, search), contains(users.email, search), idStartsWith(search))
      : undefined,
    scope && (scope === 'none' ? isNull(users.scope) : eq(users.scope, scope)),
    status === 'all' ? undefined : eq(isBanned, status === 'banned'),
    createdFrom && gte(users.createdAt, createdFrom),
    createdTo && lte(users.createdAt, createdTo),
    lastLoginFrom && gte(users.lastLoginAt, lastLoginFrom),
    lastLoginTo && lte(users.lastLoginAt, lastLoginTo),
  )
}

export async function listUsers(
  db: Database,
  { page, pageSize, ...filter }: UserFilter & { page: number; pageSize: number },
) {
  const [rows, total] = await Promise.all([
    db
      .select(columns)
      .from(users)
      .where(matching(filter))
      .orderBy(desc(users.createdAt), desc(users.id))
      .offset((page - 1) * pageSize)
      .limit(pageSize),
    db.$count(users, matching(filter)),
  ])
  return { items: rows.map(toAdminUser), total, page, pageSize }
}

/** By cursor, so that a long export neither skips nor repeats a user while others come and go. */
export async function scanUsers(db: Database, filter: UserFilter, query: PageQuery) {
  const paging = keyset(users, query)
  const rows = await db
    .select({ ...columns, cursor: paging.cursor })
    .from(users)
    .where(and(matching(filter), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows.map((row) => ({ ...toAdminUser(row), cursor: row.cursor })))
}
