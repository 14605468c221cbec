import { sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import { instantOf } from '../../base/db/columns.ts'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import { otherSpelling } from '../../base/email-matching.ts'
import type { Scope } from '../../base/scope.ts'
import type { Instant } from '../../base/time.ts'
import { isWaitingFor, namedRecordsOf } from '../link/records.ts'
import { accountBan, accountBanAt } from './tables.ts'
import type { User } from './user.ts'

/** The shadow row, with times in ISO 8601. */
export interface Row extends Omit<User, 'id' | 'scope'> {
  scope: Scope | null
  nameSettled: boolean
  authName: string | null
  authAvatar: string | null
  bannedUntil: string | null
}

/** All that the guard and the rules need to know about one user. The row's fields mean something only with a `rowVersion`. */
export interface State extends Row {
  /** Postgres's `xmin`, which changes with every write. Null where there is no row. */
  rowVersion: string | null
  accountVersion: string | null
  /** The row is what is left of a deleted user. */
  isBlanked: boolean
  banned: boolean | null
  /** The account's ban, of which `bannedUntil` is the row's copy. */
  accountBan: string | null
  contactAt: Instant | null
  confirmationsAt: Instant | null
  banAt: Instant | null
  emailReportedAt: Instant | null
  deletedAt: Instant | null
  recreatedAt: Instant | null
  sessionsEndedAt: Instant | null
  sparedSessionId: string | null
  /** Null for a session that we have no record of. */
  sessionEnded: boolean | null
  newestTokenAt: Instant | null
  /** A customer record waits for this address. */
  customerWaiting: boolean | null
  /** The user has no name, and a linked record has one. */
  nameWaiting: boolean | null
}

export interface Asked {
  userId: string
  sessionId?: string
  /** Used in place of the row's email while there is no row. */
  email?: string
}

/**
 * Ending a session also writes the account's row, so the versions of the user and account rows cover the
 * session too.
 */
export const versionOf = ({ rowVersion, accountVersion }: State): string => `${rowVersion} ${accountVersion}`

const iso = (column: string) =>
  sql.raw(`to_char(${column}::timestamptz at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`)

const session = sql`auth_sync.session where (user_id, id, scope) = (asked.user_id, asked.session_id, $1) limit 1`

// - Hyperdrive caches no query that calls now(), so its cache can hide nothing that this one reads.
// - The subselects hide the arrays' length, so that Postgres keeps one plan for every batch size.
// - `limit 1` keeps each join an index lookup, whatever the planner believes of the tables' sizes.
const query = statement<State & { place: number }>(sql`
  select
    asked.place::int, u.xmin::text as "rowVersion", u.scope, u.email, u.phone,
    u.full_name as "globalName", u.name_settled as "nameSettled", u.auth_name as "authName",
    u.avatar_url as "avatarUrl", u.auth_avatar as "authAvatar",
    u.is_anonymous as "isAnonymous", u.providers, u.login_count::int as "loginCount",
    ${iso('u.email_confirmed_at')} as "emailConfirmedAt",
    ${iso('u.phone_confirmed_at')} as "phoneConfirmedAt",
    ${iso('u.last_login_at')} as "lastLoginAt",
    ${iso('u.created_at')} as "createdAt",
    ${iso('u.updated_at')} as "updatedAt",
    ${iso('u.banned_until')} as "bannedUntil",
    ${iso(accountBan)} as "accountBan",
    u.banned_until > now() or ${sql.raw(accountBan)} > now() as banned, u.deleted_at is not null as "isBlanked",
    a.xmin::text as "accountVersion",
    ${instantOf('a.contact_at')} as "contactAt",
    ${instantOf('a.standing_at')} as "confirmationsAt",
    ${instantOf(accountBanAt)} as "banAt",
    ${instantOf('a.email_reported_at')} as "emailReportedAt",
    ${instantOf('a.deleted_at')} as "deletedAt",
    ${instantOf('a.recreated_at')} as "recreatedAt",
    ${instantOf('a.sessions_ended_at')} as "sessionsEndedAt",
    a.spared_session_id as "sparedSessionId",
    (select ended_at is not null from ${session}) as "sessionEnded",
    (select ${instantOf('token_issued_at')} from ${session}) as "newestTokenAt",
    waiting.found as "customerWaiting",
    case when $1 = 'client' and u.full_name is null and not u.name_settled then (
      select true from ${namedRecordsOf(sql`u.id`)} limit 1
    ) end as "nameWaiting"
  from unnest((select $2::uuid[]), (select $3::uuid[]), (select $4::text[]), (select $5::text[]), (select $6::text[]))
    with ordinality as asked (user_id, session_id, email, other_spelling, version, place)
  left join lateral (select xmin, * from users.users where id = asked.user_id limit 1) as u on true
  left join lateral (select xmin, * from auth_sync.account where (id, scope) = (asked.user_id, $1) limit 1) as a on true
  left join lateral (
    select true as found from companies.company_customer
    where $1::text = 'client' and ${isWaitingFor(sql`asked.user_id`, sql`coalesce(u.email::text, asked.email)`, sql`asked.other_spelling`)} limit 1
  ) as waiting on true
  where (u.xmin::text || ' ' || a.xmin::text = asked.version) is not true or waiting.found`)

/** `version` is that of an earlier read. */
type Question = Asked & { version?: string }

async function queryChanges(db: Queryable, scope: Scope, asked: Question[]): Promise<(State | undefined)[]> {
  const rows = await query(
    db,
    scope,
    asked.map(({ userId }) => userId),
    asked.map(({ sessionId }) => sessionId ?? null),
    asked.map(({ email }) => email ?? null),
    asked.map(({ email }) => otherSpelling(email)),
    asked.map(({ version }) => version ?? null),
  )
  const states: (State | undefined)[] = new Array(asked.length)
  for (const row of rows) states[row.place - 1] = row
  return states
}

/**
 * Returns nothing if the user is still at `version` and no customer record waits for them. Postgres then builds
 * no row, which is most of a read's cost.
 */
export const readStateIfChanged = batched(queryChanges)

/** One state for each user, in their order. */
export const queryStates = queryChanges as (db: Queryable, scope: Scope, asked: Asked[]) => Promise<State[]>
export const readState = readStateIfChanged as (db: Database, scope: Scope, asked: Asked) => Promise<State>
