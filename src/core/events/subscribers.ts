import { sql } from 'drizzle-orm'
import { ConfigError } from '../../base/config.ts'
import type { Database } from '../../base/db/connect.ts'
import type { Event } from './read.ts'
import { events, subscribers } from './tables.ts'

export type EventHandler = (event: Event) => unknown

export interface Subscription {
  name: string
  handler: EventHandler
  /** By our clock. A Worker has none while it starts up, and then this is 0. */
  madeAt: number
  isRegistered: boolean
}

interface Host {
  db: Database
  now(): number
  subscriptions: Subscription[]
}

/** It does not touch the database, so it may come before `migrate`. */
export function subscribe(
  { subscriptions, now }: Omit<Host, 'db'>,
  name: string,
  handler: EventHandler,
): void {
  if (!/^\w[\w.:-]{0,63}$/.test(name))
    throw new ConfigError(["A subscriber's name must be up to 64 letters, digits and _.:-"])
  if (subscriptions.some((other) => other.name === name))
    throw new ConfigError([`There is already a subscriber named ${name}`])
  subscriptions.push({ name, handler, madeAt: now(), isRegistered: false })
}

/** Stores a subscriber that is new, as of the moment when the app subscribed it. */
export async function register({ db, now }: Host, subscription: Subscription): Promise<void> {
  if (subscription.isRegistered) return
  const age = subscription.madeAt === 0 ? 0 : now() - subscription.madeAt
  await db.execute(sql`
    insert into ${subscribers} (name, since, cursor)
    select ${subscription.name}::text, since, coalesce((
      select position from ${events} where position is not null and created_at < since - interval '1 hour' order by position desc limit 1
    ), 0)
    from (select now() - ${age}::float8 * interval '1 millisecond' as since) as start
    where not exists (select from ${subscribers} where name = ${subscription.name})
    on conflict do nothing`)
  subscription.isRegistered = true
}

/** Tries at once, so that a process which never runs the schedule registers too. The schedule reports a failure. */
export async function registerAll(host: Host): Promise<void> {
  for (const subscription of host.subscriptions) {
    subscription.madeAt ||= host.now()
    await register(host, subscription).catch(() => {})
  }
}

export interface SubscriberStatus {
  name: string
  lag: number
  lagSeconds: number
  failures: number
}

/** Every subscriber on record, whichever process runs it. */
export async function readSubscribers(db: Database): Promise<SubscriberStatus[]> {
  const rows = await db.execute<Pick<SubscriberStatus, keyof SubscriberStatus>>(sql`
    select name, waiting.lag, coalesce(floor(extract(epoch from now() - waiting.oldest)), 0)::int as "lagSeconds", failures
    from ${subscribers} as s, lateral (
      select count(*)::int as lag, min(created_at) as oldest from ${events}
      where (position > s.cursor or position is null) and created_at >= s.since
    ) as waiting
    order by name`)
  return [...rows]
}
