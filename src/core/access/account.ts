import { and, eq, type SQL, sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import { isoOfJson } from '../../base/db/columns.ts'
import type { Queryable } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import { type Instant, MICROSECOND, parseInstant, wholeSecond } from '../../base/time.ts'
import type { UserKey, UserSnapshot } from '../projects/fact.ts'
import { accounts } from './tables.ts'

/** A user's row in `auth_sync.account`, whose definition explains each field. */
export interface Account extends Omit<typeof accounts.$inferSelect, keyof UserKey | 'bannedUntil'> {
  /**
   * Postgres's `xmin`, which changes with every write, and null where there is no row. A decision is stored only
   * if the account still has the version that the decision was made on.
   */
  version: string | null
  /** By the database's clock, which decides whether a ban has ended. */
  readAt: Instant
  bannedUntil: string | null
}

/**
 * Whether no webhook, answer or deletion was stored between two reads of an account. Each of those moves one of
 * these two times, and a token or a sign-out moves neither. Together they are its revision.
 */
export function isSameRevision(a: Account, b: Account): boolean {
  const isSame = (x: Instant | null, y: Instant | null) => Math.abs((x ?? 0) - (y ?? 0)) < MICROSECOND / 2
  return isSame(a.banAt, b.banAt) && isSame(a.deletedAt, b.deletedAt)
}

/** Only Auth's own answer can lift a tombstone, or speak for an id that was created anew after the fact's time. */
export function isAboutDeletedUser({ deletedAt, recreatedAt }: Account, fact: UserSnapshot): boolean {
  if (fact.source === 'auth') return false
  const since = fact.source === 'token' ? wholeSecond(recreatedAt ?? 0) : (recreatedAt ?? 0)
  return deletedAt !== null || fact.at < since
}

/** Selects the account of user `id` in the scope $1, as JSON text. */
export const accountOf = (id: SQL): SQL =>
  sql`(select to_json(a)::text from (select xmin, * from auth_sync.account where (id, scope) = (${id}, $1::text)) as a)`

/** It keeps a read out of Hyperdrive's cache too. */
export const readAt = sql`date_part('epoch', now()) * 1000 as "readAt"`

export interface SelectedAccount {
  account: string | null
  readAt: Instant
}

const instant = (text?: string | null) => (text ? parseInstant(text) : null)

export function toAccount({ account, readAt }: SelectedAccount): Account {
  const stored = JSON.parse(account ?? '{}')
  return {
    version: stored.xmin ?? null,
    readAt,
    shownBy: stored.shown_by ?? [],
    existedAt: instant(stored.existed_at),
    contactAt: instant(stored.contact_at),
    confirmationsAt: instant(stored.standing_at),
    banAt: instant(stored.ban_at),
    bannedUntil: isoOfJson(stored.banned_until ?? null),
    metadata: stored.metadata ?? null,
    emailSince: instant(stored.email_reported_at),
    deletedAt: instant(stored.deleted_at),
    recreatedAt: instant(stored.recreated_at),
    sessionsEndedAt: instant(stored.sessions_ended_at),
    isConfirmed: stored.is_confirmed ?? false,
    sparedSessionId: stored.spared_session_id ?? null,
  }
}

const read = statement<SelectedAccount>(sql`
  select ${accountOf(sql`user_id`)} as account, ${readAt}
  from unnest((select $2::uuid[])) with ordinality as asked (user_id, place) order by place`)

/** Unlike `readState`, it reads none of the app's tables. */
export const readAccount = batched(async (db, scope, ids: string[]) =>
  (await read(db, scope, ids)).map(toAccount),
)

export function isAccount({ scope, id }: UserKey): SQL | undefined {
  return and(eq(accounts.id, id), eq(accounts.scope, scope))
}

/** The upsert locks the row even for a new user. */
const lock = statement<{ isDeleted: boolean }>(sql`
  insert into auth_sync.account (id, scope) values ($1::uuid, $2::text)
  on conflict (id, scope) do update set scope = excluded.scope
  returning deleted_at is not null as "isDeleted"`)

/** For a change that needs no earlier read, such as a sign-out. It gives the account a new version too. */
export const lockAccount = (db: Queryable, { id, scope }: UserKey) => lock(db, id, scope)
