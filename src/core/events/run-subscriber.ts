import { and, eq, gte, inArray, lte, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { createLease } from '../../base/db/lease.ts'
import { prepared } from '../../base/db/prepared.ts'
import { SECOND } from '../../base/time.ts'
import type { Services } from '../services.ts'
import { RefusedEvent } from './post-event.ts'
import { eventsAfter, placeEvents } from './read.ts'
import { register, type Subscription } from './subscribers.ts'
import { eventFeed, events, subscribers } from './tables.ts'

const PAGE = 100
const LEASE_SECONDS = 15

/**
 * Returns the cursor if the subscriber has events to handle. It does not write, because every instance calls
 * it each second.
 */
async function dueAt(db: Database, name: string): Promise<number | undefined> {
  const hasWork = sql`(${subscribers.cursor} < (select last_position from ${eventFeed}) or exists (select from ${events} where position is null))`
  const [due] = await prepared(
    db
      .select({ cursor: subscribers.cursor })
      .from(subscribers)
      .where(and(eq(subscribers.name, name), sql`coalesce(${subscribers.retryAt} <= now(), true)`, hasWork)),
  )
  return due?.cursor
}

async function deliver(
  { db, log }: Services,
  { name, handler, types }: Subscription,
  mayGoOn: () => boolean,
): Promise<void> {
  let cursor: number | undefined
  /** An operator's skip or replay moves the cursor too, and then wins. */
  const isUnmoved = () => and(eq(subscribers.name, name), eq(subscribers.cursor, cursor ?? 0))
  async function moveTo(position: number): Promise<boolean> {
    const move = db
      .update(subscribers)
      .set({ cursor: position, failures: 0, retryAt: null })
      .where(isUnmoved())
    cursor = position
    return (await prepared(move)).count > 0
  }
  const isSinceStart = gte(events.createdAt, sql`(select since from ${subscribers} where name = ${name})`)

  for (cursor = await dueAt(db, name); cursor !== undefined && mayGoOn(); cursor = await dueAt(db, name)) {
    const last = await placeEvents(db)
    const page = await eventsAfter(
      db,
      cursor,
      PAGE,
      and(isSinceStart, types && inArray(events.type, [...types]), lte(events.position, last)),
    )
    for (const { position, event } of page) {
      if (!mayGoOn()) return
      try {
        await handler(event)
      } catch (error) {
        log.failure('subscriber failed', error, { during: 'subscriber', subscriber: name, eventId: event.id })
        // After 2, 4, 8 seconds and so on, up to about four minutes.
        const asked = error instanceof RefusedEvent ? error.retryAfter : 0
        const retryAt = sql`now() + interval '1 second' * greatest(2 * 2 ^ least(${subscribers.failures}, 7), ${asked})`
        await db
          .update(subscribers)
          .set({ failures: sql`${subscribers.failures} + 1`, retryAt })
          .where(isUnmoved())
        return
      }
      if (!(await moveTo(position))) return
    }
    if (page.length < PAGE) await moveTo(Math.max(last, cursor))
  }
}

/** Hands a subscriber the events that wait for it, unless another runner is doing so. No connection is held while its handler runs. */
export async function runSubscriber(
  services: Services,
  subscription: Subscription,
  signal: AbortSignal,
): Promise<void> {
  const { db, now } = services
  await register(services, subscription)
  if ((await dueAt(db, subscription.name)) === undefined) return

  const lease = createLease(db, `subscriber ${subscription.name}`, LEASE_SECONDS)
  let heldUntil = 0
  async function hold(): Promise<void> {
    const askedAt = now()
    heldUntil = (await lease.hold()) ? askedAt + LEASE_SECONDS * SECOND : 0
  }
  await hold()
  if (heldUntil === 0) return

  // A renewal that fails lets `heldUntil` pass, which stops the delivery.
  let renewal = Promise.resolve()
  const timer = setInterval(
    () => {
      renewal = hold().catch(() => {})
    },
    (LEASE_SECONDS * SECOND) / 3,
  )
  try {
    await deliver(services, subscription, () => !signal.aborted && now() < heldUntil)
  } finally {
    clearInterval(timer)
    await renewal
    await lease.release()
  }
}
