import { and, asc, desc, eq, gt, isNull, or, type SQL, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database } from '../../base/db/connect.ts'
import { only } from '../../base/db/transact.ts'
import { parseInput } from '../../base/errors.ts'
import type { Page } from '../../base/http/paging.ts'
import type { Scope } from '../../base/scope.ts'
import type { Event } from './event.ts'
import { eventFeed, events } from './tables.ts'
import type { EventType } from './types.ts'

export const PLACE_AT_ONCE = 1000

export const eventQuery = z.object({
  cursor: z
    .string()
    .regex(/^\d{1,15}$/, 'Must be the nextCursor of an earlier page')
    .nullish(),
  limit: z.coerce.number<number>().int().min(1).max(100).default(100),
})
export type EventQuery = z.input<typeof eventQuery>

export const ofType = (type?: EventType) => type && eq(events.type, type)

export function toEvent({ id, position: _, actorType, actorId, ...row }: typeof events.$inferSelect): Event {
  return { id: String(id), actor: { type: actorType, id: actorId }, ...row } as Event
}

/** Gives the oldest committed events that have no place in the feed one, and gives the last place. */
export function placeEvents(db: Database): Promise<number> {
  return db.transaction(async (tx) => {
    // Ids are handed out before the commit, so a reader of ids would pass over an event that commits
    // late. Readers therefore take turns to give committed events their place, always at the end.
    await tx
      .insert(eventFeed)
      .values({})
      .onConflictDoUpdate({ target: eventFeed.id, set: { id: true } })
    const placed = await tx.execute<{ last: number }>(sql`
      with placed as (
        update ${events} set position = ${eventFeed.lastPosition} + waiting.rank
        from ${eventFeed}, (
          select id, row_number() over (order by id) as rank
          from (select id from ${events} where position is null order by id limit ${PLACE_AT_ONCE}) as oldest
        ) as waiting
        where ${events.id} = waiting.id
        returning position
      )
      update ${eventFeed} set last_position = coalesce((select max(position) from placed), last_position)
      returning last_position::float8 as last`)

    return only([...placed]).last
  })
}

/** Those of the placed events that follow `position`, oldest first. */
export async function eventsAfter(db: Database, position: number, limit: number, which?: SQL) {
  const rows = await db
    .select()
    .from(events)
    // now() keeps an empty page out of Hyperdrive's cache.
    .where(and(gt(events.position, position), sql`now() is not null`, which))
    .orderBy(asc(events.position))
    .limit(limit)
  return rows.map((row) => ({ position: row.position ?? position, event: toEvent(row) }))
}

/** The events after `cursor`, oldest first. `nextCursor` is null only when there are none: keep the old one. */
export async function readEvents(
  db: Database,
  query: EventQuery = {},
  type?: EventType,
): Promise<Page<Event>> {
  const { cursor, limit } = parseInput(eventQuery, query)
  await placeEvents(db)
  const page = await eventsAfter(db, Number(cursor ?? 0), limit, ofType(type))
  return { items: page.map(({ event }) => event), nextCursor: page.at(-1)?.position.toString() ?? null }
}

/** The newest events about one user, newest first. After an erasure, they begin with the new row. */
export async function readEventsOfUser(
  db: Database,
  user: { id: string; scope: Scope | null },
  limit: number,
): Promise<Event[]> {
  // The other project may have had a user with the same id.
  const ownScope = or(isNull(events.scope), user.scope ? eq(events.scope, user.scope) : undefined)
  const isOwn = and(eq(events.userId, user.id), ownScope)
  const first = sql`(select max(id) filter (where type = 'user.created') from ${events} where ${isOwn} having bool_or(type = 'user.deleted'))`
  const rows = await db
    .select()
    .from(events)
    .where(and(isOwn, sql`id >= coalesce(${first}, 0)`))
    .orderBy(desc(events.id))
    .limit(limit)
  return rows.map(toEvent)
}
