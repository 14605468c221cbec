import { and, asc, desc, eq, gt, isNull, or, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database } from '../../base/db/connect.ts'
import { parseInput } from '../../base/errors.ts'
import type { Page } from '../../base/http/paging.ts'
import type { Scope } from '../../base/scope.ts'
import { eventFeed, events } from './tables.ts'
import type { Actor, EventData, EventType } from './types.ts'

const PLACE_AT_ONCE = 1000

export interface Event {
  id: string
  type: EventType
  actor: { type: Actor['type']; id: string | null }
  scope: Scope | null
  userId: string | null
  companyId: string | null
  customerId: string | null
  data: EventData
  createdAt: Date
}

export const eventQuery = z.object({
  cursor: z
    .string()
    .regex(/^\d{1,15}$/, 'Must be the nextCursor of an earlier page')
    .nullish(),
  limit: z.coerce.number<number>().int().min(1).max(100).default(100),
})
export type EventQuery = z.input<typeof eventQuery>

function toEvent({ id, position: _, actorType, actorId, ...row }: typeof events.$inferSelect): Event {
  return { id: String(id), actor: { type: actorType, id: actorId }, ...row }
}

/** The events after `cursor`, oldest first. `nextCursor` is null only when there are none: keep the old one. */
export async function readEvents(db: Database, query: EventQuery = {}): Promise<Page<Event>> {
  const { cursor, limit } = parseInput(eventQuery, query)

  const rows = await db.transaction(async (tx) => {
    // Ids are handed out before the commit, so a reader of ids would pass over an event that commits
    // late. Readers therefore take turns to give committed events their place, always at the end.
    await tx
      .insert(eventFeed)
      .values({})
      .onConflictDoUpdate({ target: eventFeed.id, set: { id: true } })
    await tx.execute(sql`
      with placed as (
        update ${events} set position = ${eventFeed.lastPosition} + waiting.rank
        from ${eventFeed}, (
          select id, row_number() over (order by id) as rank
          from (select id from ${events} where position is null order by id limit ${PLACE_AT_ONCE}) as oldest
        ) as waiting
        where ${events.id} = waiting.id
        returning position
      )
      update ${eventFeed} set last_position = coalesce((select max(position) from placed), last_position)`)

    return tx
      .select()
      .from(events)
      .where(gt(events.position, Number(cursor ?? 0)))
      .orderBy(asc(events.position))
      .limit(limit)
  })
  return { items: rows.map(toEvent), nextCursor: rows.at(-1)?.position?.toString() ?? null }
}

/** The newest events about one user, newest first. */
export async function readEventsOfUser(
  db: Database,
  user: { id: string; scope: Scope | null },
  limit = Number.MAX_SAFE_INTEGER,
): Promise<Event[]> {
  // The other project may have had a user with the same id.
  const ownScope = or(isNull(events.scope), user.scope ? eq(events.scope, user.scope) : undefined)
  const rows = await db
    .select()
    .from(events)
    .where(and(eq(events.userId, user.id), ownScope))
    .orderBy(desc(events.id))
    .limit(limit)
  return rows.map(toEvent)
}
