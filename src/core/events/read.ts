import { and, asc, desc, eq, gt, isNull, or, type SQL, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database } from '../../base/db/connect.ts'
import { parseInput } from '../../base/errors.ts'
import type { Page } from '../../base/http/paging.ts'
import type { Scope } from '../../base/scope.ts'
import type { Event } from './event.ts'
import { placements } from './place.ts'
import { events } from './tables.ts'
import type { EventType } from './types.ts'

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
  let after = Number(cursor ?? 0)
  for await (const last of placements(db)) {
    const page = await eventsAfter(db, after, limit, ofType(type))
    const end = page.at(-1)
    if (end) return { items: page.map(({ event }) => event), nextCursor: String(end.position) }
    after = Math.max(after, last)
  }
  return { items: [], nextCursor: null }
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
