import { eq, getTableColumns, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Scope } from '../../base/scope.ts'
import { timestamp } from '../../base/supabase/values.ts'
import { formatInstant, MINUTE } from '../../base/time.ts'
import type { Services } from '../services.ts'
import { inAuth } from '../users/copies.ts'
import { heartbeats } from './tables.ts'

// Listing users makes Auth's database sort all of them for each page. So a project with the outbox sends a
// periodic heartbeat with digests of its users, which cost one scan. Reconcile lists the project only if
// those digests keep differing from ours.

/** For each first byte of an id, the XOR of those users' hashes. */
const digestsSchema = z.record(z.string().regex(/^[\da-f]{2}$/), z.string().regex(/^-?\d{1,19}$/))

export const heartbeatSchema = z.object({
  changed_at: timestamp,
  digests: digestsSchema,
  /** The keys that the project's SQL reports. Their digests stand apart, because SYNC_METADATA may list others. */
  metadata_keys: z.array(z.string().max(200)).max(1000),
  metadata_digests: digestsSchema,
  backlog: z.int32().min(0),
  has_triggers: z.boolean(),
})
export type Heartbeat = z.output<typeof heartbeatSchema>

/**
 * Three heartbeats in each reconcile interval: two detect a lasting difference, which leaves the last third
 * for the listing.
 */
export const secondsBetweenHeartbeats = ({ config }: Services): number =>
  (config.reconcileIntervalMinutes || 60) * 20

/**
 * It must hash what auth_sync_outbox.beat() hashes. Rows and values that only the app has are left out, since
 * they are known to differ.
 */
async function ourDigests(
  { db, project }: Services,
  scope: Scope,
  at: number,
  keys: string[],
): Promise<Record<string, string>> {
  const metadata = sql`coalesce((
    select bit_xor(hashtextextended(concat_ws('|', u.id, key, value), 0))
    from unnest(${sql.param(keys)}::text[]) as key, lateral (
      select a.metadata -> replace(split_part(key, '.', 1), '_m', 'M') -> split_part(key, '.', 2) as value
    ) as listed where value <> 'null' and (key like 'app%' or octet_length(value::text) <= 1024)
  ), 0)`
  const ban = sql`${inAuth('bannedUntil', sql`u.banned_until`)}::timestamptz`
  const rows = await db.lanes.general.execute<{ bucket: string; digest: string }>(sql`
    select left(u.id::text, 2) as bucket, bit_xor(hashtextextended(concat_ws('|',
      u.id, coalesce(${inAuth('email', sql`email`)}, ''), coalesce(${inAuth('phone', sql`phone`)}, ''),
      ${inAuth('emailConfirmedAt', sql`email_confirmed_at`)} is not null, ${inAuth('phoneConfirmedAt', sql`phone_confirmed_at`)} is not null,
      case when ${ban} > ${formatInstant(at)}::timestamptz then floor(extract(epoch from least(${ban}, '9999-01-01Z'))) end
    ), 0) # ${keys.length > 0 ? metadata : sql`0`})::text as digest, now()
    from users.users as u
    join auth_sync.account as a on (a.id, a.scope) = (u.id, u.scope::text) left join auth_sync.copy as c on c.user_id = u.id
    where u.scope = ${scope} and u.deleted_at is null and ${project(scope).config.url} = any (a.shown_by)
    group by 1`)
  return Object.fromEntries(rows.map(({ bucket, digest }) => [bucket, digest]))
}

/** Whether the project's SQL reports the very keys that its SYNC_METADATA lists. */
export const hasListedKeys = (
  { config }: Services,
  beat: { scope: Scope; metadataKeys: string[] },
): boolean => beat.metadataKeys.join() === config[beat.scope]?.metadataKeys.join()

export async function receiveHeartbeat(
  services: Services,
  scope: Scope,
  { changed_at, digests, backlog, has_triggers, metadata_keys, metadata_digests }: Heartbeat,
): Promise<void> {
  const { db, now } = services
  const metadataKeys = metadata_keys.toSorted()
  const isCurrent = hasListedKeys(services, { scope, metadataKeys })
  const ours = await ourDigests(services, scope, changed_at, isCurrent ? metadataKeys : [])
  const [last] = await db
    .select({ ...getTableColumns(heartbeats), readAt: sql`now()` })
    .from(heartbeats)
    .where(eq(heartbeats.scope, scope))

  // Changes that both sides have cancel out in the XOR, so a lost change shows as the same difference in each
  // heartbeat.
  const differences: Record<string, string> = {}
  for (const bucket of Object.keys({ ...ours, ...digests })) {
    const difference =
      BigInt(ours[bucket] ?? 0) ^
      BigInt(digests[bucket] ?? 0) ^
      BigInt((isCurrent && metadata_digests[bucket]) || 0)
    if (difference) differences[bucket] = String(difference)
  }
  // If changes keep getting lost, the difference is never the same twice. So many buckets that differ twice
  // count too: webhooks that are merely in flight do not affect as many.
  const again = Object.keys(differences).filter((bucket) => last?.differences[bucket])
  const isLasting =
    again.length > 32 || again.some((bucket) => last?.differences[bucket] === differences[bucket])

  const differsSince = isLasting ? (last?.differsSince ?? last?.arrivedAt) : null
  const values = {
    arrivedAt: new Date(now()),
    differences,
    isLasting,
    differsSince,
    backlog,
    metadataKeys,
    hasTriggers: has_triggers,
  }
  await db
    .insert(heartbeats)
    .values({ scope, ...values })
    .onConflictDoUpdate({ target: heartbeats.scope, set: values })
}

/** The scopes that sent a heartbeat within the interval, in which no change was found to be lost. */
export async function agreeingScopes(services: Services): Promise<Scope[]> {
  const { db, config, now } = services
  const freshSince = now() - config.reconcileIntervalMinutes * MINUTE
  const beats = await db.select().from(heartbeats)
  return beats
    .filter(({ arrivedAt, isLasting }) => arrivedAt.getTime() > freshSince && !isLasting)
    .filter((beat) => hasListedKeys(services, beat) || !config[beat.scope]?.metadataKeys.length)
    .map(({ scope }) => scope)
}
