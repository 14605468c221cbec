import { sql } from 'drizzle-orm'
import { ConfigError } from '../../base/config.ts'
import type { Database } from '../../base/db/connect.ts'
import type { Event } from './event.ts'
import { placeAllEvents } from './place.ts'
import { events, subscribers } from './tables.ts'
import { type EventType, eventTypes } from './types.ts'

export type EventHandler<Type extends EventType = EventType> = (event: Event<Type>) => unknown

export interface SubscribeOptions<Type extends EventType = EventType> {
  /** Events of other types are passed over in the database. All by default. */
  types?: readonly Type[]
  /** With `start`, a new subscriber gets the stored events too. It has no effect on one that is registered. */
  from?: 'start' | 'now'
}

export interface Subscription extends SubscribeOptions {
  name: string
  handler: EventHandler
  /** When it was created, by our clock. It is 0 if a Worker was starting up, because it has no clock then. */
  madeAt: number
  isRegistered: boolean
}

interface Host {
  db: Database
  now(): number
  subscriptions: Subscription[]
}

/** Rejects unknown types: a subscriber with a misspelt type would silently get nothing. */
export function checkTypes(types: readonly string[] | undefined, setting: string): EventType[] | undefined {
  if (types === undefined) return undefined
  const known = Array.isArray(types) ? eventTypes.filter((type) => types.includes(type)) : []
  if (known.length > 0 && known.length === new Set(types).size) return known
  throw new ConfigError([`${setting} must list one or more of: ${eventTypes.join(', ')}`])
}

/** It does not touch the database, so it may come before `migrate`. */
export function subscribe(
  { subscriptions, now }: Omit<Host, 'db'>,
  name: string,
  handler: EventHandler,
  { types, from = 'now' }: SubscribeOptions = {},
): void {
  if (!/^\w[\w.:-]{0,63}$/.test(name))
    throw new ConfigError(["A subscriber's name must be up to 64 letters, digits and _.:-"])
  if (subscriptions.some((other) => other.name === name))
    throw new ConfigError([`There is already a subscriber named ${name}`])
  if (from !== 'start' && from !== 'now') throw new ConfigError(['from must be start or now'])
  subscriptions.push({
    name,
    handler,
    from,
    types: checkTypes(types, 'types'),
    madeAt: now(),
    isRegistered: false,
  })
}

/** Stores a new subscriber. By default it gets the events from the moment when the app subscribed it. */
export async function register({ db, now }: Host, subscription: Subscription): Promise<void> {
  const { name, from, madeAt, isRegistered } = subscription
  if (isRegistered) return
  const types = sql`${sql.param(subscription.types ?? null)}::text[]`
  const known = await db.execute(sql`
    with changed as (update ${subscribers} set types = ${types} where name = ${name} and types is distinct from ${types})
    select from ${subscribers} where name = ${name}`)
  if (known.length === 0) {
    const last = await placeAllEvents(db)
    const age = madeAt === 0 ? 0 : now() - madeAt
    const since =
      from === 'start' ? sql`'epoch'::timestamptz` : sql`now() - ${age}::float8 * interval '1 millisecond'`
    await db.execute(sql`
      insert into ${subscribers} (name, types, since, since_position, cursor)
      select ${name}::text, ${types}, since, ${last}::bigint, coalesce((
        select position from ${events} where position <= ${last}::bigint and created_at < since - interval '1 hour' order by position desc limit 1
      ), 0)
      from (select ${since} as since) as start
      on conflict do nothing`)
  }
  subscription.isRegistered = true
}

/** Tries at once, so that a process which never runs the schedule registers too. The schedule reports a failure. */
export async function registerAll(host: Host): Promise<void> {
  for (const subscription of host.subscriptions) {
    subscription.madeAt ||= host.now()
    await register(host, subscription).catch(() => {})
  }
}
