import { sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import { instantOf, isoOf } from '../../base/db/columns.ts'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import { otherSpelling } from '../../base/person/emails.ts'
import type { Scope } from '../../base/scope.ts'
import type { SyncedMetadata } from '../../base/supabase/synced-metadata.ts'
import type { Instant } from '../../base/time.ts'
import { type Account, accountColumns, type SelectedAccount, toAccount } from '../access/account.ts'
import { storedCopies } from './copies.ts'
import { type Copies, type Copyable, noCopies } from './copy-rules.ts'
import { namedRecordsOf, waitingFor } from './records.ts'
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

/** The account's columns, with the row's and the session's beside them. */
interface Selected
  extends SelectedAccount,
    Omit<Row, keyof Account | keyof SyncedMetadata>,
    Pick<State, 'epoch' | 'confirmationsSince' | 'isRecordWaiting' | 'isNameWaiting'> {
  place: number
  rowVersion: string | null
  rowBannedUntil: string | null
  rowDeletedAt: string | null
  copies: string | null
  rowMetadata: string
  isSessionEnded: boolean | null
  newestTokenAt: Instant | null
}

const session = sql`auth_sync.session where (user_id, id, scope) = (asked.user_id, asked.session_id, $1) limit 1`

// A crash, failover or restore can lose commits, whose transaction ids are then used again. Each of those starts
// another server, or resets the statistics.
const epoch = sql`(select (date_part('epoch', pg_postmaster_start_time()) + coalesce(date_part('epoch', pg_stat_get_bgwriter_stat_reset_time()), 0))::numeric::text)`

// - The subselects hide the arrays' length, so that Postgres keeps one plan for every batch size.
// - `limit 1` keeps each join an index lookup, whatever the planner believes of the tables' sizes.
// - The session and the copies are subselects, so that they are read only for a user who has changed.
const query = statement<Selected>(sql`
  select
    asked.place::int, ${epoch} as epoch, ${accountColumns},
    u.xmin::text as "rowVersion", u.scope, u.email, u.phone,
    u.full_name as "globalName", u.name_settled as "nameSettled", u.auth_name as "authName",
    u.avatar_url as "avatarUrl", u.auth_avatar as "authAvatar",
    u.is_anonymous as "isAnonymous", u.providers, u.login_count::int as "loginCount", u.ban_reason as "banReason",
    ${isoOf('u.email_confirmed_at')} as "emailConfirmedAt",
    ${isoOf('u.phone_confirmed_at')} as "phoneConfirmedAt",
    ${isoOf('u.last_login_at')} as "lastLoginAt",
    ${isoOf('u.created_at')} as "createdAt",
    ${isoOf('u.updated_at')} as "updatedAt",
    ${isoOf('u.banned_until')} as "rowBannedUntil",
    ${isoOf('u.deleted_at')} as "rowDeletedAt",
    json_build_object('appMetadata', u.app_metadata, 'userMetadata', u.user_metadata)::text as "rowMetadata",
    ${storedCopies} as copies,
    (select ${instantOf('confirmations_since')} from auth_sync.event_feed where id) as "confirmationsSince",
    (select ended_at is not null from ${session}) as "isSessionEnded",
    (select ${instantOf('token_issued_at')} from ${session}) as "newestTokenAt",
    record.found is not null as "isRecordWaiting", name.found is not null as "isNameWaiting"
  from unnest((select $2::uuid[]), (select $3::uuid[]), (select $4::text[]), (select $5::text[]), (select $6::text[]))
    with ordinality as asked (user_id, session_id, email, other_spelling, version, place)
  left join lateral (select xmin, * from users.users where id = asked.user_id limit 1) as u on true
  left join lateral (select xmin, * from auth_sync.account where (id, scope) = (asked.user_id, $1) limit 1) as a on true
  left join lateral (
    select true as found from ${waitingFor(sql`asked.user_id`, sql`coalesce(u.email::text, asked.email)`, sql`asked.other_spelling`, sql`1`)}
    where $1::text = 'client' limit 1
  ) as record on true
  left join lateral (
    select true as found from ${namedRecordsOf(sql`u.id`)}
    where $1 = 'client' and u.full_name is null and not u.name_settled limit 1
  ) as name on true
  where (${epoch} || ' ' || u.xmin::text || ' ' || a.xmin::text = asked.version) is not true or record.found or name.found`)

function toState(selected: Selected): State {
  const { rowVersion, rowBannedUntil, rowDeletedAt, copies, isSessionEnded, newestTokenAt } = selected
  const row = rowVersion
    ? {
        ...selected,
        ...(JSON.parse(selected.rowMetadata) as SyncedMetadata),
        version: rowVersion,
        bannedUntil: rowBannedUntil,
        deletedAt: rowDeletedAt,
      }
    : undefined
  return {
    epoch: selected.epoch,
    account: toAccount(selected),
    row,
    copies: copies ? JSON.parse(copies) : noCopies,
    session: isSessionEnded === null ? undefined : { isEnded: isSessionEnded, newestTokenAt },
    confirmationsSince: selected.confirmationsSince,
    isRecordWaiting: selected.isRecordWaiting,
    isNameWaiting: selected.isNameWaiting,
  }
}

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
