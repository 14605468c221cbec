import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { transact } from '../../base/db/transact.ts'
import { found, Problem } from '../../base/errors.ts'
import { recordEvents } from './record.ts'
import { events, subscribers } from './tables.ts'
import type { Actor, EventType } from './types.ts'

// What waits for each subscriber, as operators see it.

/** After this many seconds, an event counts as stuck although its handler has not failed. */
export const LONG_LAG = 300

/** Whether the subscriber aliased `s` wants this event. */
const isWanted = sql`created_at >= s.since and (s.types is null or type = any (s.types))`
const nextEvent = sql`(select id, type, position from ${events} where position > s.cursor and ${isWanted} order by position limit 1)`

export interface SubscriberStatus {
  name: string
  lag: number
  lagSeconds: number
  failures: number
  stuckOn?: { id: string; type: EventType }
}

/** Every subscriber on record, whichever process runs it. */
export async function readSubscribers(db: Database): Promise<SubscriberStatus[]> {
  const rows = await db.execute<
    Omit<SubscriberStatus, 'stuckOn'> & { id: string | null; type: EventType }
  >(sql`
    select name, lag, coalesce(floor(extract(epoch from now() - oldest)), 0)::int as "lagSeconds", failures, next.id::text, next.type
    from ${subscribers} as s left join lateral ${nextEvent} as next on true, lateral (
      select count(*)::int as lag, min(created_at) as oldest from ${events} where (position > s.cursor or position is null) and ${isWanted}
    ) as waiting
    order by name`)
  return rows.map(({ id, type, ...status }) =>
    id && (status.failures > 0 || status.lagSeconds > LONG_LAG)
      ? { ...status, stuckOn: { id, type } }
      : status,
  )
}

/** The caller names the event, so that a second click does not skip the next one too. */
export function skipEvent(db: Database, name: string, eventId: string, operator: Actor): Promise<void> {
  return transact(db, async (tx) => {
    found((await tx.execute(sql`select from ${subscribers} where name = ${name} for update`))[0])
    const { count } = await tx.execute(sql`
      update ${subscribers} as s set cursor = (select position from ${nextEvent} as next), failures = 0, retry_at = null
      where name = ${name} and (select id::text from ${nextEvent} as next) = ${eventId}`)
    if (count === 0)
      throw new Problem('conflict', { detail: 'Only the next event of this subscriber can be skipped.' })
    await recordEvents(tx, operator, {
      type: 'operator.acted',
      data: { action: 'skip', subscriber: name, eventId },
    })
  })
}

/** Moves the cursor back to the first event at or after `since`. It never moves it ahead, so no event is lost. */
export function replayEvents(db: Database, name: string, since: Date, operator: Actor): Promise<void> {
  const time = sql`${since.toISOString()}::timestamptz`
  return transact(db, async (tx) => {
    const moved = await tx.execute(sql`
      update ${subscribers} set since = least(since, ${time}), failures = 0, retry_at = null,
        cursor = least(cursor, (select min(position) - 1 from ${events} where created_at >= ${time}))
      where name = ${name} returning name`)
    found(moved[0])
    await recordEvents(tx, operator, {
      type: 'operator.acted',
      data: { action: 'replay', subscriber: name, since: since.toISOString() },
    })
  })
}
