import { sql } from 'drizzle-orm'
import { bigint, boolean, index, integer, jsonb, text, uniqueIndex, uuid } from 'drizzle-orm/pg-core'
import { isOneOf, scope, time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import type { Actor, EventType, StoredData } from './types.ts'

/** A single row, which readers lock while they assign feed positions to new events. */
export const eventFeed = internalSchema.table('event_feed', {
  id: boolean('id').primaryKey().default(true),
  lastPosition: bigint('last_position', { mode: 'number' }).notNull().default(0),
  /** A confirmation from before this time writes no `user.confirmed`. */
  confirmationsSince: time('confirmations_since').notNull().defaultNow(),
})

/** Each subscriber's position in the feed. */
export const subscribers = internalSchema.table('subscriber', {
  name: text('name').primaryKey(),
  /** It gets the events from this time on. That is when it was first registered, unless it asked for earlier ones. */
  since: time('since').notNull(),
  /** The end of the feed when it was registered. It also gets all after that, which may be of an older transaction. */
  sincePosition: bigint('since_position', { mode: 'number' }),
  cursor: bigint('cursor', { mode: 'number' }).notNull(),
  /** The types that it wants. Null is all. */
  types: text('types').array(),
  /** Consecutive failures on the event after the cursor. */
  failures: integer('failures').notNull().default(0),
  retryAt: time('retry_at'),
})

/** Whether an event is from after the start of the subscriber aliased `s`. */
export const isSinceStart = sql`(created_at >= s.since or coalesce(position, s.since_position + 1) > s.since_position) is true`

export const hasExternalIds = sql`type = 'user.deleted' and data -> 'externalIds' <> '{}'`

/** It has no foreign keys: an event outlives what it names. */
export const events = internalSchema.table(
  'event',
  {
    id: bigint('id', { mode: 'number' }).primaryKey().generatedAlwaysAsIdentity(),
    /** The place in the feed, given only after the event has committed. */
    position: bigint('position', { mode: 'number' }),
    type: text('type').$type<EventType>().notNull(),
    actorType: text('actor_type').$type<Actor['type']>().notNull(),
    actorId: uuid('actor_id'),
    scope: scope(),
    userId: uuid('user_id'),
    companyId: uuid('company_id'),
    customerId: uuid('customer_id'),
    data: jsonb('data').$type<StoredData>().notNull().default({}),
    /** Not `now()`, which is when the transaction began. */
    createdAt: time('created_at').notNull().default(sql`clock_timestamp()`),
  },
  (table) => [
    uniqueIndex('event_position_idx').on(table.position).where(sql`${table.position} is not null`),
    index('event_unplaced_idx').on(table.id).where(sql`${table.position} is null`),
    index('event_user_idx').on(table.userId, table.id).where(sql`${table.userId} is not null`),
    index('event_external_ids_idx').on(table.createdAt).where(hasExternalIds),
    index('event_daily_idx')
      .on(table.createdAt)
      .where(isOneOf(table.type, ['user.created', 'customer.linked', 'user.deleted'])),
  ],
)
