import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { DAY, formatInstant } from '../../base/time.ts'
import type { Deletion, UserSnapshot } from '../projects/fact.ts'
import { type Account, lockAccount } from './account.ts'
import { failedVersionCheck, Outdated } from './outdated.ts'

// A deletion ends access here, before anything else is done about it. These statements touch only auth_sync,
// so no constraint, trigger, policy or lock on the app's tables can fail them.

const lockIfUnchanged = statement(sql`
  with locked as (
    insert into auth_sync.account as a (id, scope) values ($1::uuid, $2::text)
    on conflict (id, scope) do update set scope = excluded.scope where a.xmin::text = $3::text returning id
  )
  select auth_sync.expect_unchanged(exists (select from locked))`)

const tombstone = statement(sql`
  with queued as (
    insert into auth_sync.pending as p (id, scope, kind) values ($1::uuid, $2::text, 'erase')
    on conflict (id, scope) do update set kind = 'erase', is_announced = false, created_at = now(), due_at = now()
    where exists (select from auth_sync.account where (id, scope) = ($1, $2) and deleted_at is null)
  )
  -- While we still hold the user's data, we keep the earliest deletion, since an account that is younger than any
  -- of them is a new one. Every deletion moves the tombstone: storage format 3 sees only from that that it came.
  update auth_sync.account set deleted_at = case
    when contact_at is null then greatest($3::text::timestamptz, deleted_at + interval '1 microsecond')
    else least($3::text::timestamptz, deleted_at - interval '1 microsecond')
  end
  where (id, scope) = ($1, $2)`)

const forget = statement(sql`
  with ended as (
    -- Bare session ids stay until they are purged, in case the id is created anew.
    update auth_sync.session set ip = null, user_agent = null, first_seen_at = null, last_seen_at = null,
      ended_at = coalesce(ended_at, now()), gone_at = coalesce(gone_at, now())
    where (user_id, scope) = ($1::uuid, $2::text) and (gone_at is null or last_seen_at is not null)
  )
  update auth_sync.account
  set contact_at = null, providers_at = null, standing_at = null, ban_at = null, banned_until = null, email_reported_at = null
  where (id, scope) = ($1, $2)`)

/** Writes the tombstone and queues the erasure. It changes nothing else, so it can be undone. */
export async function recordUnconfirmedDeletion(db: Database, fact: Deletion): Promise<void> {
  await runTogether(db, [lockAccount(db, fact), tombstone(db, fact.id, fact.scope, formatInstant(fact.at))])
}

/** The same for Auth's own answer, which also ends the sessions. `account` was read before Auth was asked. */
export async function recordDeletion(db: Database, { id, scope, at }: Deletion, account: Account) {
  await runTogether(db, [
    lockIfUnchanged(db, id, scope, account.version),
    forget(db, id, scope),
    tombstone(db, id, scope, formatInstant(at)),
  ]).catch((error) => Promise.reject(failedVersionCheck(error) ? new Outdated() : error))
}

/**
 * The account with the time at which its id was created anew, if Auth's answer shows a user who is younger than
 * a deletion that we have heard of. The earlier account's tokens and webhooks then count for nothing.
 */
export function withRecreation(account: Account, fact: UserSnapshot): Account | undefined {
  const { source, at, createdAt = 0, webhook } = fact
  const deletedAt = Math.min(
    account.deletedAt ?? Infinity,
    webhook?.kind === 'deleted' ? webhook.at : Infinity,
  )
  const isNews = createdAt >= deletedAt && createdAt > (account.recreatedAt ?? 0) && createdAt < at + DAY
  return source === 'auth' && isNews ? { ...account, recreatedAt: createdAt } : undefined
}
