import { and, between, eq, gte, isNull, lte, or, type SQL, sql } from 'drizzle-orm'
import { contains } from '../../base/db/contains.ts'
import { fold, holds } from '../../base/db/search.ts'
import { termsOf } from '../../base/db/search-terms.ts'
import { endsAsShown } from '../../base/db/shown-id.ts'
import { users, userText } from '../../base/db/tables/users.ts'
import { inOrder, keyset, type PageQuery } from '../../base/http/paging.ts'
import type { Services } from '../../core/services.ts'
import { columns, isBanned, toAdminUser } from '../../core/users/admin-user.ts'
import type { UserFilter, UserQuery } from './schemas.ts'

function idStartsWith(search: string): SQL | undefined {
  const hex = search.replaceAll('-', '')
  return /^[\da-f]{6,32}$/i.test(hex)
    ? between(users.id, hex.padEnd(32, '0'), hex.padEnd(32, 'f'))
    : undefined
}

function matchesSearch(search: string): SQL | undefined {
  const terms = termsOf(search).map((term) => or(holds(userText, term), contains(users.email, term[0] ?? '')))
  return or(and(...terms), idStartsWith(search), endsAsShown(users.id, search))
}

const sortKeys = {
  createdAt: users.createdAt,
  lastLoginAt: sql`coalesce(${users.lastLoginAt}, '-infinity')`,
  email: users.email,
  globalName: fold(users.globalName),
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
    search ? matchesSearch(search) : undefined,
    scope && (scope === 'none' ? isNull(users.scope) : eq(users.scope, scope)),
    status === 'all' ? undefined : eq(isBanned, status === 'banned'),
    createdFrom && gte(users.createdAt, createdFrom),
    createdTo && lte(users.createdAt, createdTo),
    lastLoginFrom && gte(users.lastLoginAt, lastLoginFrom),
    lastLoginTo && lte(users.lastLoginAt, lastLoginTo),
  )
}

export async function listUsers(
  { db, config }: Services,
  { page, pageSize, sort, order, ...filter }: UserQuery,
) {
  const [rows, total] = await Promise.all([
    db
      .select(columns)
      .from(users)
      .where(matching(filter))
      .orderBy(...inOrder(order, sortKeys[sort], users.id))
      .offset((page - 1) * pageSize)
      .limit(pageSize),
    db.$count(users, matching(filter)),
  ])
  return { items: rows.map((row) => toAdminUser(config, row)), total, page, pageSize }
}

/** Pages by cursor, so that a long export skips and repeats nobody while users are added or deleted. */
export async function scanUsers({ db, config }: Services, filter: UserFilter, query: PageQuery) {
  const paging = keyset(users, query)
  const rows = await db
    .select({ ...columns, cursor: paging.cursor })
    .from(users)
    .where(and(matching(filter), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows.map((row) => ({ ...toAdminUser(config, row), cursor: row.cursor })))
}
