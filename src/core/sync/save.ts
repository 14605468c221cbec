import { sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import type { Database } from '../../base/db/connect.ts'
import { isRefusal } from '../../base/db/failures.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { fittedName, maxLengthOf } from '../../base/db/tables/users.ts'
import type { Limits } from '../../base/db/transaction-settings.ts'
import type { Scope } from '../../base/scope.ts'
import { formatInstant, type Instant } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import type { UserSnapshot } from './fact.ts'
import type { Decision } from './rules.ts'
import type { State } from './state.ts'

/** A decision, with the state that it was made on. */
export interface Write extends Decision {
  state: State
  next: State
  fact: UserSnapshot
  actor: Actor
}

interface Saved {
  id: string
  version: string
}

const pictureFits = sql`length(w.auth_avatar) <= coalesce(${maxLengthOf('avatar_url')}, 2048)`

// A user whose rows are locked, or have changed since they were read, is left out.
const accountAndSession = sql`
  with given as (
    select * from json_to_recordset((select $2::text::json)) as w (
      id uuid, account_version text, row_version text, actor_type text, actor_id uuid, events json,
      contact_at timestamptz, standing_at timestamptz, ban_at timestamptz, account_ban timestamptz, email_reported_at timestamptz,
      recreated_at timestamptz, sessions_ended_at timestamptz, spared_session_id uuid, ends_sessions boolean,
      changes_row boolean, email text, phone text, is_anonymous boolean, providers text[], full_name text, auth_name text,
      auth_avatar text, name_settled boolean, email_confirmed_at timestamptz, phone_confirmed_at timestamptz, banned_until timestamptz,
      ends_ban boolean, login_count integer, last_login_at timestamptz, created_at timestamptz,
      session_id uuid, ip text, user_agent text, seen_at timestamptz, issued_at timestamptz, expires_at timestamptz
    )
  ), unmoved as materialized (
    select * from given as w
    where account_version is not distinct from (
      select xmin::text from auth_sync.account where (id, scope) = (w.id, $1::text) for no key update skip locked
    ) and (changes_row is null or row_version is not distinct from (
      select xmin::text from users.users where id = w.id for no key update skip locked
    ))
  ), saved as (
    insert into auth_sync.account as a (
      id, scope, contact_at, providers_at, standing_at, ban_at, banned_until, email_reported_at,
      recreated_at, sessions_ended_at, spared_session_id
    )
    select id, $1, contact_at, contact_at, standing_at, ban_at, account_ban, email_reported_at,
      recreated_at, sessions_ended_at, spared_session_id
    from unmoved order by id
    on conflict (id, scope) do update set
      contact_at = excluded.contact_at, providers_at = excluded.providers_at, standing_at = excluded.standing_at,
      ban_at = excluded.ban_at, banned_until = excluded.banned_until, email_reported_at = excluded.email_reported_at,
      deleted_at = null, recreated_at = excluded.recreated_at,
      sessions_ended_at = excluded.sessions_ended_at, spared_session_id = excluded.spared_session_id
    where a.id in (select id from unmoved where account_version is not null)
    returning id, xmin::text as version
  ), w as materialized (
    select * from unmoved where id in (select id from saved)
  ), seen as (
    insert into auth_sync.session as s (user_id, id, scope, ip, user_agent, first_seen_at, last_seen_at, token_issued_at, token_expires_at)
    select id, session_id, $1, ip, user_agent, seen_at, seen_at, issued_at, expires_at from w where session_id is not null
    on conflict (user_id, id, scope) do update set
      ip = excluded.ip, user_agent = excluded.user_agent, last_seen_at = excluded.last_seen_at,
      token_issued_at = excluded.token_issued_at, token_expires_at = excluded.token_expires_at
    where s.token_issued_at is null or s.token_issued_at < excluded.token_issued_at
  )`

// $1 and $3 are both the scope, because an adopted users table may hold it as an enum.
const save = statement<Saved>(sql`
  ${accountAndSession}, inserted as (
    insert into users.users (
      id, scope, email, phone, is_anonymous, providers, full_name, auth_name, name_settled,
      email_confirmed_at, phone_confirmed_at, banned_until, login_count, last_login_at, created_at, avatar_url, auth_avatar
    )
    select id, $3, email, phone, is_anonymous, providers, ${fittedName(sql`full_name`)}, ${fittedName(sql`auth_name`)}, name_settled,
      email_confirmed_at, phone_confirmed_at, banned_until, login_count, last_login_at, coalesce(created_at, now()),
      case when ${pictureFits} then auth_avatar end, case when ${pictureFits} then auth_avatar end
    from w where changes_row and row_version is null
  ), updated as (
    update users.users as u set
      scope = $3, email = w.email, phone = w.phone, is_anonymous = w.is_anonymous, providers = w.providers,
      full_name = case when w.full_name = u.full_name then u.full_name else ${fittedName(sql`w.full_name`)} end,
      auth_name = ${fittedName(sql`w.auth_name`)}, name_settled = w.name_settled,
      avatar_url = case when ${pictureFits} then w.auth_avatar else u.avatar_url end,
      auth_avatar = case when ${pictureFits} then w.auth_avatar else u.auth_avatar end,
      email_confirmed_at = w.email_confirmed_at, phone_confirmed_at = w.phone_confirmed_at, banned_until = w.banned_until,
      ban_reason = case when not w.ends_ban then u.ban_reason end,
      login_count = w.login_count, last_login_at = w.last_login_at, deleted_at = null, updated_at = now()
    from w where u.id = w.id and u.id = any (array(select id from w where changes_row and row_version is not null))
  ), ended as (
    update auth_sync.session as s set ended_at = now() from w
    where s.user_id = any (array(select id from w where ends_sessions)) and (s.user_id, s.scope) = (w.id, $1)
      and s.ended_at is null and s.token_issued_at < w.sessions_ended_at
  ), recorded as (
    insert into auth_sync.event (actor_type, actor_id, type, scope, user_id, data)
    select actor_type, actor_id, e.type, $1, id, coalesce(e.data, '{}')
    from w, json_to_recordset(events) as e (type text, data jsonb)
  )
  select id, version from saved`)

// Most writes are of a refreshed token that changes nothing else. Postgres starts this statement in half the time.
// It does not wait for the disk: if a crash loses the write, the token's next request repeats it.
const saveRefresh = statement<Saved>(sql`
  ${accountAndSession}
  select id, version, (select set_config('synchronous_commit', 'off', true)) from saved`)

const time = (instant: Instant | null | undefined) => (instant == null ? undefined : formatInstant(instant))

const isOnlyRefresh = ({ fact, changesRow, state }: Write) =>
  fact.source === 'token' && !changesRow && state.sessionEnded === false

function toRecord({ state, next, fact, actor, events, changesRow, endsBan = false }: Write): object {
  const { session, createdAt } = fact
  return {
    id: fact.id,
    account_version: state.accountVersion,
    row_version: state.rowVersion,
    actor_type: actor.type,
    actor_id: actor.id,
    events,
    contact_at: time(next.contactAt),
    standing_at: time(next.confirmationsAt),
    ban_at: time(next.banAt),
    account_ban: next.accountBan ?? undefined,
    email_reported_at: time(next.emailReportedAt),
    recreated_at: time(next.recreatedAt),
    sessions_ended_at: time(next.sessionsEndedAt),
    spared_session_id: next.sparedSessionId,
    ends_sessions: next.sessionsEndedAt !== state.sessionsEndedAt,
    ...(changesRow && {
      changes_row: true,
      email: next.email ?? '',
      phone: next.phone,
      is_anonymous: next.isAnonymous,
      providers: next.providers,
      full_name: next.globalName,
      auth_name: next.authName,
      name_settled: next.nameSettled,
      auth_avatar: next.authAvatar === state.authAvatar ? undefined : next.authAvatar,
      email_confirmed_at: next.emailConfirmedAt,
      phone_confirmed_at: next.phoneConfirmedAt,
      banned_until: next.bannedUntil,
      ends_ban: endsBan,
      login_count: next.loginCount,
      last_login_at: next.lastLoginAt,
      created_at: time(createdAt || undefined),
    }),
    ...(session && {
      session_id: session.token.sessionId,
      ip: session.visit.ip,
      user_agent: session.visit.userAgent,
      seen_at: session.visit.at,
      issued_at: time(session.token.issuedAt),
      expires_at: time(session.token.expiresAt),
    }),
  }
}

/** Stores each decision with its events, if the user's rows are still as they were read. Returns the stored state, or else nothing. */
async function saveAll(
  db: Database,
  scope: Scope,
  writes: Write[],
  limits: Limits,
): Promise<(State | undefined)[]> {
  // Of two decisions about one user, the second was made on a state that the first replaces.
  const first = new Map(writes.toReversed().map((write) => [write.fact.id, write]))
  const records = JSON.stringify([...first.values()].reverse().map(toRecord))
  const query = writes.every(isOnlyRefresh)
    ? saveRefresh(db, scope, records)
    : save(db, scope, records, scope)
  const [rows] = await runTogether(db, [query], limits)
  const versions = new Map(rows.map(({ id, version }) => [id, version]))

  return writes.map((write) => {
    const version = first.get(write.fact.id) === write && versions.get(write.fact.id)
    return version
      ? {
          ...write.next,
          accountVersion: version,
          rowVersion: write.changesRow ? version : write.state.rowVersion,
        }
      : undefined
  })
}

/** Time limits in milliseconds. A batched statement must not keep its other users waiting for long. */
const briefly = (users: number): Limits => ({ lock: 100, total: 200 + users })

/** If the statement fails or is slow, each user is tried alone, a few at once, and only those at fault get an error. */
async function saveOrSplit(
  db: Database,
  scope: Scope,
  writes: Write[],
): Promise<(State | Error | undefined)[]> {
  try {
    return await saveAll(db, scope, writes, briefly(writes.length))
  } catch (error) {
    if (!isRefusal(error)) throw error
    if (writes.every(({ fact }) => fact.id === writes[0]?.fact.id)) return writes.map(() => error as Error)
  }
  const results = new Map<Write, State | Error | undefined>()
  const byUser = Map.groupBy(writes, ({ fact }) => fact.id).values()
  async function worker(): Promise<void> {
    for (const own of byUser)
      for (const [place, result] of (await saveOrSplit(db, scope, own)).entries())
        results.set(own[place] as Write, result)
  }
  await Promise.all([worker(), worker(), worker()])
  return writes.map((write) => results.get(write))
}

/** One statement at a time, so that under load many writes share one. */
const saveSoon = batched(saveOrSplit, 1)

export async function saveWithOthers(db: Database, write: Write): Promise<State | undefined> {
  const result = await saveSoon(db, write.fact.scope, write)
  if (result instanceof Error) throw result
  return result
}

/**
 * For a user whose write is slow, on a connection that neither the guard nor the webhooks depend on. It holds
 * the account's lock while the app's triggers run, so `total` is also the longest that this user's ban can wait.
 */
export async function saveAlone(db: Database, write: Write): Promise<State | undefined> {
  return (await saveAll(db.lanes.general, write.fact.scope, [write], { lock: 500, total: 5000 }))[0]
}
