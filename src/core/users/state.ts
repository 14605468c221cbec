import { type SQL, sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import { isoOfJson } from '../../base/db/columns.ts'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import { users } from '../../base/db/tables/users.ts'
import { caseless, otherSpelling } from '../../base/person/emails.ts'
import type { Scope } from '../../base/scope.ts'
import { type Instant, parseInstant } from '../../base/time.ts'
import { type Account, accountOf, readAt, type SelectedAccount, toAccount } from '../access/account.ts'
import { storedCopies } from './copies.ts'
import { type Copies, type Copyable, noCopies } from './copy-rules.ts'
import { namedRecordsOf, waitingAt } from './records.ts'
import type { User } from './user.ts'

/** The shadow row, with times in ISO 8601. */
export interface Row extends Copyable, Omit<User, 'id' | 'scope' | keyof Copyable> {
  /** Postgres's `xmin`, as on the account. */
  version: string
  scope: Scope | null
  nameSettled: boolean
  authName: string | null
  authAvatar: string | null
  /** An erasure sets it on a row that it cannot delete. */
  deletedAt: string | null
}

/** All that the guard and the rules need to know about one user. */
export interface State {
  /** Of the database server. Versions from another epoch say nothing. */
  epoch: string
  account: Account
  row: Row | undefined
  copies: Copies
  /** The session that was asked about, if we have a record of it. */
  session: { isEnded: boolean; newestTokenAt: Instant | null } | undefined
  /** When this database began to have the event `user.confirmed`. */
  confirmationsSince: Instant | null
  /** An offline customer record has the user's email. */
  isRecordWaiting: boolean
  /** The user has no name, and a linked record has one. */
  isNameWaiting: boolean
}

export interface Asked {
  userId: string
  sessionId?: string
  /** Used in place of the row's email while there is no row. */
  email?: string
}

/** Ending a session also writes the account, so these two versions cover the session too. */
export const versionOf = ({ epoch, row, account }: State): string =>
  `${epoch} ${row?.version} ${account.version}`

/** The parts are JSON. */
interface Selected extends SelectedAccount, Pick<State, 'epoch' | 'isRecordWaiting' | 'isNameWaiting'> {
  place: number
  row: string | null
  copies: string | null
  session: string | null
  confirmationsSince: string | null
}

// A crash, failover or restore can lose commits, whose transaction ids are then used again. Each of those starts
// another server, or resets the statistics.
const epoch = sql`(select (date_part('epoch', pg_postmaster_start_time()) + coalesce(date_part('epoch', pg_stat_get_bgwriter_stat_reset_time()), 0))::numeric::text)`

const TIMES = [
  'emailConfirmedAt',
  'phoneConfirmedAt',
  'lastLoginAt',
  'createdAt',
  'updatedAt',
  'bannedUntil',
  'deletedAt',
] as const

const row = sql`(select to_json(shadow)::text from (
  select xmin as version, scope, email, phone, full_name as "globalName", name_settled as "nameSettled", auth_name as "authName",
    avatar_url as "avatarUrl", auth_avatar as "authAvatar", is_anonymous as "isAnonymous", providers, login_count::int as "loginCount",
    ban_reason as "banReason", app_metadata as "appMetadata", user_metadata as "userMetadata",
    ${sql.raw(TIMES.map((field) => `${users[field].name}::timestamptz as "${field}"`).join(', '))}
  from users.users where id = asked.user_id
) as shadow)`

/**
 * For a user who has not changed, it compares two versions and looks for a waiting record. All else is in
 * subselects, which Postgres then does not run. It still starts each of them, so they leave the formatting to us.
 *
 * - The subselects hide the arrays' length, so that Postgres keeps one plan for every batch size.
 * - `limit 1` keeps each join an index lookup, whatever the planner believes of the tables' sizes.
 */
const queryFor = (isRecordWaiting: SQL, isNameWaiting: SQL) =>
  statement<Selected>(sql`
    select place::int, ${epoch} as epoch, ${readAt}, "isRecordWaiting", "isNameWaiting",
      ${accountOf(sql`asked.user_id`)} as account, ${row} as row, ${storedCopies(sql`asked.user_id`)} as copies,
      (select json_build_array(ended_at is not null, token_issued_at)::text from auth_sync.session
        where (user_id, id, scope) = (asked.user_id, (select $4::text::uuid[])[place], $1)) as session,
      (select confirmations_since::text from auth_sync.event_feed where id) as "confirmationsSince"
    from unnest((select $2::text::uuid[]), (select $3::text::text[])) with ordinality as asked (user_id, version, place)
    left join lateral (select xmin, email, full_name is null and not name_settled as wants_name from users.users where id = asked.user_id limit 1) as u on true
    left join lateral (select xmin from auth_sync.account where (id, scope) = (asked.user_id, $1::text) limit 1) as a on true,
      lateral (select ${isRecordWaiting} as "isRecordWaiting", ${isNameWaiting} as "isNameWaiting" offset 0) as waiting
    where (${epoch} || ' ' || u.xmin::text || ' ' || a.xmin::text = asked.version) is not true or "isRecordWaiting" or "isNameWaiting"`)

const email = sql`coalesce(u.email::text, (select $5::text[])[place])`
const hasRecordAt = (spelling: SQL) =>
  sql`exists (select from ${waitingAt(sql`asked.user_id`, spelling, sql`1`)})`
const hasRecord = hasRecordAt(caseless(sql`btrim(${email})`))
const hasName = sql`wants_name is true and exists (select from ${namedRecordsOf(sql`asked.user_id`)})`

const queries = {
  business: queryFor(sql`false`, sql`false`),
  client: queryFor(hasRecord, hasName),
  /** Few emails have another spelling. */
  twoSpellings: queryFor(
    sql`${hasRecord} or ${hasRecordAt(caseless(sql`(select $6::text[])[place]`))}`,
    hasName,
  ),
}

function toState(selected: Selected): State {
  const { epoch, copies, session, confirmationsSince, isRecordWaiting, isNameWaiting } = selected
  const row = selected.row ? JSON.parse(selected.row) : undefined
  if (row) for (const field of TIMES) row[field] = isoOfJson(row[field])
  const [isEnded, newestTokenAt] = session ? JSON.parse(session) : []
  return {
    epoch,
    account: toAccount(selected),
    row,
    copies: copies ? JSON.parse(copies) : noCopies,
    session: session ? { isEnded, newestTokenAt: newestTokenAt && parseInstant(newestTokenAt) } : undefined,
    confirmationsSince: confirmationsSince ? parseInstant(confirmationsSince) : null,
    isRecordWaiting,
    isNameWaiting,
  }
}

/** `version` is that of an earlier read. */
type Question = Asked & { version?: string }

/** Only for UUIDs and versions, which need no quoting. The driver's quoting showed in the guard's profile. */
const arrayOf = (values: (string | undefined)[]) => `{${values.map((value) => value ?? 'null').join()}}`

async function queryChanges(db: Queryable, scope: Scope, asked: Question[]): Promise<(State | undefined)[]> {
  const values = [
    scope,
    arrayOf(asked.map(({ userId }) => userId)),
    arrayOf(asked.map(({ version }) => version)),
    arrayOf(asked.map(({ sessionId }) => sessionId)),
  ]
  // A user who had a version had a row, and so an email.
  const emails = asked.map(({ email, version }) => (version ? null : (email ?? null)))
  const others = asked.map(({ email }) => otherSpelling(email))
  const rows = await (scope === 'business'
    ? queries.business(db, ...values)
    : others.some(Boolean)
      ? queries.twoSpellings(db, ...values, emails, others)
      : queries.client(db, ...values, emails))
  const states: (State | undefined)[] = new Array(asked.length)
  for (const row of rows) states[row.place - 1] = toState(row)
  return states
}

/**
 * Returns nothing if the user is still at `version` and nothing waits for them. Postgres then builds no row,
 * which is most of a read's cost.
 */
export const readStateIfChanged = batched(queryChanges)

/** One state for each user, in their order. */
export const queryStates = queryChanges as (db: Queryable, scope: Scope, asked: Asked[]) => Promise<State[]>
export const readState = readStateIfChanged as (db: Database, scope: Scope, asked: Asked) => Promise<State>
