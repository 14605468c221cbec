import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { events, isSinceStart, subscribers } from './tables.ts'
import type { EventType } from './types.ts'

// What waits for each subscriber, as operators see it.

/** After this many seconds, an event counts as stuck although its handler has not failed. */
export const LONG_LAG = 300

/** Whether the subscriber aliased `s` wants this event. */
const isWanted = sql`${isSinceStart} and (s.types is null or type = any (s.types))`
export const nextEvent = sql`(select id, type, position from ${events} where position > s.cursor and ${isWanted} order by position limit 1)`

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
