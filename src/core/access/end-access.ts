import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import type { Query } from '../../base/db/query.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { formatInstant, type Instant, MICROSECOND, wholeSecond } from '../../base/time.ts'
import type { Actor, EventType } from '../events/types.ts'
import type { Deletion, UserKey, UserSnapshot } from '../projects/fact.ts'
import { type Account, isAboutDeletedUser, lockAccount } from './account.ts'
import { banEvents, isInForce, withBan } from './ban.ts'
import { recreationOf } from './identity.ts'
import { takeMetadata } from './metadata.ts'
import { failedVersionCheck, Outdated } from './outdated.ts'

// A ban or a deletion ends access here first, and metadata is stored here if the row refuses it. These statements touch
// only auth_sync, so no constraint, trigger, policy or lock on the app's tables can fail them. Nor can the user, whose
// sign-ins and sign-outs do not move the account's revision. A newer token only makes us check a deletion again.

const time = (instant: Instant | null) => (instant === null ? null : formatInstant(instant))

const lockAtRevision = statement(sql`
  with locked as (
    insert into auth_sync.account as a (id, scope) values ($1::uuid, $2::text)
    on conflict (id, scope) do update set scope = excluded.scope
    where (a.ban_at, a.deleted_at) is not distinct from ($3::text::timestamptz, $4::text::timestamptz)
    returning id
  )
  select auth_sync.expect_unchanged(exists (select from locked))`)

/** Runs the queries if the account is still at the revision that was read, and otherwise throws `Outdated`. */
async function atRevision(
  db: Database,
  { id, scope }: UserKey,
  read: Account,
  queries: Query[],
): Promise<void> {
  await runTogether(db, [
    lockAtRevision(db, id, scope, time(read.banAt), time(read.deletedAt)),
    ...queries,
  ]).catch((error) => Promise.reject(failedVersionCheck(error) ? new Outdated() : error))
}

const queueErasure = statement(sql`
  insert into auth_sync.pending as p (id, scope, kind) values ($1::uuid, $2::text, 'erase')
  on conflict (id, scope) do update set kind = 'erase', is_announced = false, created_at = now(), due_at = now()
  where p.kind <> 'erase' or exists (select from auth_sync.account where (id, scope) = ($1, $2) and deleted_at is null)`)

// While we still hold the user's data, we keep the earliest deletion, since an account that is younger than any
// of them is a new one. Every deletion moves the tombstone, and so the revision.
const tombstone = statement(sql`
  update auth_sync.account set deleted_at = case
    when contact_at is null and not $4::boolean then greatest($3::text::timestamptz, deleted_at + interval '1 microsecond')
    else least($3::text::timestamptz, deleted_at - interval '1 microsecond')
  end
  where (id, scope) = ($1::uuid, $2::text)`)

const forget = statement(sql`
  with ended as (
    -- Bare session ids stay until they are purged, in case the id is created anew.
    update auth_sync.session set ip = null, user_agent = null, first_seen_at = null, last_seen_at = null,
      ended_at = coalesce(ended_at, now()), gone_at = coalesce(gone_at, now())
    where (user_id, scope) = ($1::uuid, $2::text) and (gone_at is null or last_seen_at is not null)
  )
  -- ban_at stays, so that no revision comes twice. A trigger clears the metadata with the tombstone.
  update auth_sync.account
  set contact_at = null, standing_at = null, banned_until = null, email_reported_at = null
  where (id, scope) = ($1, $2)`)

/** Their tokens are no older than the deletion, so they may be those of a user who has come since. */
const laterSessions = sql`auth_sync.session
  where (user_id, scope) = ($1::uuid, $2::text) and coalesce(ended_at, gone_at) is null and token_issued_at >= $3::text::timestamptz`

const dropLaterSessions = statement(sql`delete from ${laterSessions}`)

// $4 is the account's version from before Auth was asked. Only a new token writes a live session.
const expectNoNewSession = statement(sql`
  select auth_sync.expect_unchanged(not exists (select from ${laterSessions} and (age(xmin) < age($4::text::xid)) is not false))`)

/** Writes only the tombstone, so it can be undone. If `queues`, the chores ask Auth and then erase the user. */
export async function recordUnconfirmedDeletion(db: Database, fact: Deletion, queues = true): Promise<void> {
  const { id, scope, at } = fact
  const queued = queues ? [queueErasure(db, id, scope)] : []
  await runTogether(db, [lockAccount(db, fact), ...queued, tombstone(db, id, scope, time(at), false)])
}

/** The same for Auth's own answer, which also ends the sessions. `account` was read before Auth was asked. */
export function recordDeletion(db: Database, fact: Deletion, account: Account): Promise<void> {
  const { id, scope, at, isSucceeded = false } = fact
  const later = [id, scope, time(wholeSecond(at))]
  return atRevision(db, fact, account, [
    // The successor's sessions go on, and are recorded again with their new row.
    isSucceeded ? dropLaterSessions(db, ...later) : expectNoNewSession(db, ...later, account.version),
    forget(db, id, scope),
    queueErasure(db, id, scope),
    tombstone(db, id, scope, time(at), isSucceeded),
  ])
}

const restrict = statement(sql`
  with restricted as (
    update auth_sync.account set banned_until = $3::text::timestamptz, ban_at = $4::text::timestamptz,
      recreated_at = greatest(recreated_at, $5::text::timestamptz), metadata = coalesce($6::text::jsonb, metadata)
    where (id, scope) = ($1::uuid, $2::text)
    -- A token of the earlier user may have made the row theirs meanwhile, and then it must be erased first.
    returning auth_sync.expect_unchanged($5 is null or existed_at is not distinct from $7::text::timestamptz)
  )
  insert into auth_sync.event (actor_type, actor_id, type, scope, user_id, data)
  select $8::text, $9::uuid, type, $2, $1, data from json_to_recordset($10::text::json) as e (type text, data jsonb)`)

/**
 * Stores the fact's ban if that is in force, the re-creation of its id, and its metadata for `metadataKeys`.
 * Returns nothing if there is none of those.
 */
export async function recordRestrictions(
  db: Database,
  fact: UserSnapshot,
  actor: Actor,
  before: Account,
  metadataKeys: string[] = [],
): Promise<{ account: Account; events: EventType[] } | undefined> {
  if (isAboutDeletedUser(before, fact)) return undefined
  const banned = isInForce(fact.ban?.bannedUntil, before.readAt) ? withBan(before, fact) : undefined
  const recreatedAt = recreationOf(before, fact)
  const { metadata, events: updates } = takeMetadata(before, fact, metadataKeys)
  const newMetadata = metadata === before.metadata ? null : JSON.stringify(metadata)
  if (!banned && !recreatedAt && !newMetadata) return undefined

  // The revision moves even with no ban.
  const account = { ...(banned ?? { ...before, banAt: (before.banAt ?? 0) + MICROSECOND }), metadata }
  // For a user whom we did not know, the events come with their row.
  const events = before.contactAt === null ? [] : [...updates, ...banEvents(before.bannedUntil, account)]
  const { bannedUntil, banAt, existedAt } = account
  const values = [bannedUntil, time(banAt), time(recreatedAt ?? null), newMetadata, time(existedAt)]
  await atRevision(db, fact, before, [
    restrict(db, fact.id, fact.scope, ...values, actor.type, actor.id ?? null, JSON.stringify(events)),
  ])
  return { account, events: events.map(({ type }) => type) }
}
