import { and, desc, lt, sql } from 'drizzle-orm'
import type * as z from 'zod'
import type { Database } from '../../base/db/connect.ts'
import type { Page } from '../../base/http/paging.ts'
import type { Event } from '../../core/events/event.ts'
import { placeAllEvents } from '../../core/events/place.ts'
import { type eventQuery, ofType, toEvent } from '../../core/events/read.ts'
import { events } from '../../core/events/tables.ts'
import type { EventType } from '../../core/events/types.ts'

/** The events before `cursor`, newest first. This is for people: a program follows the feed with `readEvents`. */
export async function readEventsBackwards(
  db: Database,
  { cursor, limit }: z.output<typeof eventQuery>,
  type?: EventType,
): Promise<Page<Event>> {
  // Events get their place oldest first, so the newest have one only once all have.
  await placeAllEvents(db)
  const rows = await db
    .select()
    .from(events)
    .where(
      and(
        lt(events.position, Number(cursor ?? Number.MAX_SAFE_INTEGER)),
        sql`now() is not null`,
        ofType(type),
      ),
    )
    .orderBy(desc(events.position))
    .limit(limit + 1)
  return {
    items: rows.slice(0, limit).map(toEvent),
    nextCursor: rows.length > limit ? String(rows[limit - 1]?.position) : null,
  }
}
