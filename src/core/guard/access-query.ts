import { sql } from 'drizzle-orm'
import { PgDialect } from 'drizzle-orm/pg-core'
import type { Database } from '../../base/db/connect.ts'
import type { Scope } from '../../base/scope.ts'
import type { Instant } from '../../base/time.ts'
import { isWaitingFor } from '../sync/link.ts'
import type { User } from '../sync/user.ts'
import type { Token } from '../tokens/claims.ts'

/** All that the guard needs to know about one token. The user's fields mean something only if `hasRow`. */
export interface Access extends Omit<User, 'id' | 'scope'> {
  hasRow: boolean
  scope: Scope | null
  banned: boolean | null
  contactAt: Instant | null
  deletedAt: Instant | null
  recreatedAt: Instant | null
  sessionsEndedAt: Instant | null
  sparedSessionId: string | null
  sessionEnded: boolean
  newestTokenAt: Instant | null
  customerWaiting: boolean | null
}

const iso = (column: string) =>
  sql.raw(`to_char(${column}::timestamptz at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`)
const instant = (column: string) => sql.raw(`date_part('epoch', ${column}) * 1000`)

// - Hyperdrive caches no query that calls now(), so its cache can hide nothing that this one reads.
// - The subselects hide the arrays' length, so that Postgres keeps one plan for every batch size.
// - `limit 1` keeps each join an index lookup, whatever the planner believes of the tables' sizes.
const { sql: text } = new PgDialect().sqlToQuery(sql`
  select
    u.id is not null as "hasRow", u.scope, u.email, u.phone,
    u.full_name as "globalName", u.avatar_url as "avatarUrl", u.is_anonymous as "isAnonymous",
    u.providers, u.login_count::int as "loginCount",
    ${iso('u.email_confirmed_at')} as "emailConfirmedAt",
    ${iso('u.phone_confirmed_at')} as "phoneConfirmedAt",
    ${iso('u.last_login_at')} as "lastLoginAt",
    ${iso('u.created_at')} as "createdAt",
    ${iso('u.updated_at')} as "updatedAt",
    u.banned_until > now() as banned,
    ${instant('a.contact_at')} as "contactAt",
    ${instant('a.deleted_at')} as "deletedAt",
    ${instant('a.recreated_at')} as "recreatedAt",
    ${instant('a.sessions_ended_at')} as "sessionsEndedAt",
    a.spared_session_id as "sparedSessionId",
    s.ended_at is not null as "sessionEnded",
    ${instant('s.token_issued_at')} as "newestTokenAt",
    (
      select true from companies.company_customer
      where asked.scope = 'client' and ${isWaitingFor(sql`u.id`, sql`u.email`)} limit 1
    ) as "customerWaiting"
  from unnest((select $1::text[]), (select $2::uuid[]), (select $3::uuid[]))
    with ordinality as asked (scope, user_id, session_id, place)
  left join lateral (select * from users.users where id = asked.user_id limit 1) as u on true
  left join lateral (
    select * from auth_sync.account where (id, scope) = (asked.user_id, asked.scope) limit 1
  ) as a on true
  left join lateral (
    select * from auth_sync.session where (user_id, id, scope) = (asked.user_id, asked.session_id, asked.scope) limit 1
  ) as s on true
  order by asked.place`)

/** One row for each token, in their order. It goes to the driver directly: Drizzle's row mapping took a tenth of a request's time. */
export function queryAccess(db: Database, asked: { scope: Scope; token: Token }[]): Promise<Access[]> {
  const columns = [
    asked.map(({ scope }) => scope),
    asked.map(({ token }) => token.userId),
    asked.map(({ token }) => token.sessionId),
  ]
  return db.$client.unsafe<Access[]>(text, columns, { prepare: true })
}
