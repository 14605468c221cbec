import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { formatInstant } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import type { Deletion, UserSnapshot } from './fact.ts'
import { lockAccount } from './locks.ts'
import { accountBan, accountBanAt } from './tables.ts'

// Bans and deletions end access here, before anything else is done about them. These statements touch only
// auth_sync, so no constraint, trigger, policy or lock on the app's tables can fail them.

const ban = statement(sql`
  with before as (
    select ${sql.raw(accountBan)} as banned_until, contact_at is not null and deleted_at is null as is_known
    from auth_sync.account as a where (id, scope) = ($1::uuid, $2::text)
  ), banned as (
    update auth_sync.account as a set banned_until = $3::text::timestamptz, ban_at = $4::text::timestamptz
    where (id, scope) = ($1, $2) and coalesce(${sql.raw(accountBanAt)} <= $4::text::timestamptz, true)
    returning banned_until
  )
  insert into auth_sync.event (type, user_id, scope, actor_type, actor_id, data)
  select 'user.banned', $1, $2, $5::text, $6::uuid, jsonb_build_object('until', $3::text)
  from before, banned where is_known and before.banned_until is distinct from banned.banned_until
  returning id`)

/** Stores the fact's ban unless a newer fact is known. Returns whether it wrote a `user.banned` event. */
export async function recordBan(
  db: Database,
  fact: UserSnapshot,
  until: string,
  actor: Actor,
): Promise<boolean> {
  const [, events] = await runTogether(db, [
    lockAccount(db, fact),
    ban(db, fact.id, fact.scope, until, formatInstant(fact.at), actor.type, actor.id ?? null),
  ])
  return events.length > 0
}

const tombstone = statement(sql`
  with queued as (
    insert into auth_sync.pending as p (id, scope, kind) values ($1::uuid, $2::text, 'erase')
    on conflict (id, scope) do update set kind = 'erase', is_announced = false, created_at = now(), due_at = now()
    where exists (select from auth_sync.account where (id, scope) = ($1, $2) and deleted_at is null)
  )
  -- Every deletion moves the tombstone, so that an answer which Auth gave before this one cannot lift it.
  update auth_sync.account set deleted_at = greatest($3::text::timestamptz, deleted_at + interval '1 millisecond')
  where (id, scope) = ($1, $2)`)

const forget = statement(sql`
  with ended as (
    -- Bare session ids stay until they are purged: if the id is created anew within the same second,
    -- only they tell the earlier account's tokens from the new one's.
    update auth_sync.session set ip = null, user_agent = null, first_seen_at = null, last_seen_at = null,
      ended_at = coalesce(ended_at, now()), gone_at = coalesce(gone_at, now())
    where (user_id, scope) = ($1::uuid, $2::text) and (gone_at is null or last_seen_at is not null)
  )
  update auth_sync.account
  set contact_at = null, providers_at = null, standing_at = null, ban_at = null, banned_until = null, email_reported_at = null
  where (id, scope) = ($1, $2)`)

/** Writes the tombstone and queues the erasure. A deletion that Auth has not confirmed changes nothing else, so it can be undone. */
export async function recordDeletion(
  db: Database,
  fact: Deletion,
  { isConfirmed }: { isConfirmed: boolean },
): Promise<void> {
  await runTogether(db, [
    lockAccount(db, fact),
    tombstone(db, fact.id, fact.scope, formatInstant(fact.at)),
    ...(isConfirmed ? [forget(db, fact.id, fact.scope)] : []),
  ])
}
