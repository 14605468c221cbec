import { type Column, getTableColumns, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import type { Scope } from '../../base/scope.ts'
import { formatInstant } from '../../base/time.ts'
import type { Actor, NewEvent } from '../events/types.ts'
import type { Visit } from '../projects/fact.ts'
import type { Account } from './account.ts'
import { accounts } from './tables.ts'

export interface AccountWrite {
  id: string
  /** What to store, with the version that was read. */
  account: Account
  events: NewEvent[]
  visit?: Visit
  /** Of the events. */
  actor: Actor
}

/** A visit in JSON, as `visitColumns` reads it. */
export const visitValues = ({ sessionId, ip, userAgent, at, issuedAt, expiresAt }: Visit): object => ({
  session_id: sessionId,
  ip,
  user_agent: userAgent,
  seen_at: at,
  issued_at: formatInstant(issuedAt),
  expires_at: formatInstant(expiresAt),
})

export const visitColumns = sql`session_id uuid, ip text, user_agent text, seen_at timestamptz, issued_at timestamptz, expires_at timestamptz`

/** Stores the visits of `given` for the accounts in `saved`. $1 is the scope. */
export const recordVisits = sql`
  insert into auth_sync.session as s (user_id, id, scope, ip, user_agent, first_seen_at, last_seen_at, token_issued_at, token_expires_at)
  select id, session_id, $1, ip, user_agent, seen_at, seen_at, issued_at, expires_at
  from given join saved using (id) where session_id is not null
  on conflict (user_id, id, scope) do update set
    ip = excluded.ip, user_agent = excluded.user_agent, last_seen_at = excluded.last_seen_at,
    token_issued_at = excluded.token_issued_at, token_expires_at = excluded.token_expires_at
  where s.token_issued_at is null or s.token_issued_at < excluded.token_issued_at`

const { id: _, scope: __, ...fields } = getTableColumns(accounts)
const listed = (describe: (column: Column) => string) =>
  sql.raw(Object.values(fields).map(describe).join(', '))
const columns = listed(({ name }) => name)

const write = statement(sql`
  with given as (
    select * from json_to_recordset((select $2::text::json)) as w (
      id uuid, version text, events json, actor_type text, actor_id uuid,
      ${listed((column) => `${column.name} ${column.getSQLType()}`)}, ${visitColumns}
    )
    -- The app's deferred triggers would otherwise run at the commit, while the account is locked.
    where (select auth_sync.run_deferred_triggers())
  ), saved as (
    insert into auth_sync.account as a (id, scope, ${columns})
    select id, $1::text, ${columns} from given order by id
    on conflict (id, scope) do update set (${columns}) = (${listed(({ name }) => `excluded.${name}`)})
    where a.xmin::text = (select version from given where id = a.id)
    returning id
  ), seen as (${recordVisits}), recorded as (
    insert into auth_sync.event (actor_type, actor_id, type, scope, user_id, data)
    select actor_type, actor_id, e.type, $1, id, coalesce(e.data, '{}') from given, json_to_recordset(events) as e (type text, data jsonb)
  )
  select auth_sync.expect_unchanged(count(*) = (select count(*) from given)) from saved`)

/**
 * The statement that stores accounts with their sessions and events. It rolls the
 * transaction back unless each account still has the version that was read.
 */
export function writeAccounts(db: Database, scope: Scope, writes: AccountWrite[]) {
  const records = writes.map(({ id, account, events, visit, actor }) => {
    const record: Record<string, unknown> = {
      id,
      version: account.version,
      events,
      actor_type: actor.type,
      actor_id: actor.id,
      ...(visit && visitValues(visit)),
    }
    for (const [field, { name }] of Object.entries(fields)) {
      const value = account[field as keyof typeof fields] ?? undefined
      record[name] = typeof value === 'number' ? formatInstant(value) : value
    }
    return record
  })
  return write(db, scope, JSON.stringify(records))
}
