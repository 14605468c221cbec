import { and, eq, inArray, lte, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { createLease } from '../../base/db/lease.ts'
import { prepared } from '../../base/db/prepared.ts'
import { IDLE_SECONDS } from '../../base/db/transaction-settings.ts'
import { MINUTE, SECOND } from '../../base/time.ts'
import type { Services } from '../services.ts'
import { placeEvents } from './place.ts'
import { RefusedEvent } from './post-event.ts'
import { eventsAfter } from './read.ts'
import { register, type Subscription } from './subscribers.ts'
import { eventFeed, events, isSinceStart, subscribers } from './tables.ts'

const PAGE = 100
const HANGS_AFTER = MINUTE
/** A frozen instance keeps a subscriber no longer than it keeps a lock. */
const LEASE_SECONDS = IDLE_SECONDS

/** `version` is Postgres's `xmin`. A skip or a replay changes it, even one that leaves the cursor, and then wins. */
interface Progress {
  cursor: number
  version: string
}

const progress = { cursor: subscribers.cursor, version: sql<string>`xmin::text` }

/** Returns nothing unless the subscriber has events to handle. It does not write, because every instance calls it each second. */
async function dueAt(db: Database, name: string): Promise<Progress | undefined> {
  const hasWork = sql`(${subscribers.cursor} < (select last_position from ${eventFeed}) or exists (select from ${events} where position is null))`
  const [due] = await prepared(
    db
      .select(progress)
      .from(subscribers)
      .where(and(eq(subscribers.name, name), sql`coalesce(${subscribers.retryAt} <= now(), true)`, hasWork)),
  )
  return due
}

/** Waits for a handler, or until `isOverruled` says that nobody waits for it any more. It may then run on. */
async function unlessOverruled(handling: unknown, isOverruled: () => Promise<boolean>): Promise<void> {
  let timer: NodeJS.Timeout | undefined
  await new Promise((resolve, reject) => {
    Promise.resolve(handling).then(resolve, reject)
    timer = setInterval(async () => (await isOverruled().catch(() => false)) && resolve(undefined), SECOND)
  }).finally(() => clearInterval(timer))
}

/** Hands over one page of events. It stops at a failure, and when an operator has moved the subscriber. */
async function deliverPage(
  { db, log, now }: Services,
  { name, handler, types }: Subscription,
  { cursor, version }: Progress,
  mayGoOn: () => boolean,
): Promise<void> {
  const isUnmoved = () => and(eq(subscribers.name, name), eq(progress.version, version))
  /** After a skip at once. After a replay only if the handler seems to hang, because the events must stay in order. */
  async function isOverruled(position: number, startedAt: number): Promise<boolean> {
    const [stored] = await prepared(
      db
        .select({ ...progress, readAt: sql`now()` })
        .from(subscribers)
        .where(eq(subscribers.name, name)),
    )
    return (
      !stored || stored.cursor >= position || (stored.version !== version && now() > startedAt + HANGS_AFTER)
    )
  }
  async function moveTo(position: number): Promise<boolean> {
    const move = db
      .update(subscribers)
      .set({ cursor: position, failures: 0, retryAt: null })
      .where(isUnmoved())
    const [moved] = await prepared(move.returning(progress))
    if (moved) version = moved.version
    return moved !== undefined
  }

  const { last } = await placeEvents(db)
  const isWanted = and(
    sql`(select ${isSinceStart} from ${subscribers} as s where name = ${name})`,
    types && inArray(events.type, [...types]),
  )
  const page = await eventsAfter(db, cursor, PAGE, and(isWanted, lte(events.position, last)))
  for (const { position, event } of page) {
    if (!mayGoOn()) return
    try {
      const startedAt = now()
      await unlessOverruled(handler(event), () => isOverruled(position, startedAt))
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

/** Hands a subscriber the events that wait for it, unless another runner is doing so. No connection is held while its handler runs. */
export async function runSubscriber(
  services: Services,
  subscription: Subscription,
  signal: AbortSignal,
): Promise<void> {
  const { db, now } = services
  const { name } = subscription
  await register(services, subscription)
  if (!(await dueAt(db, name))) return

  const lease = createLease(db, `subscriber ${name}`, LEASE_SECONDS)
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
    (LEASE_SECONDS * SECOND) / 4,
  )
  const mayGoOn = () => !signal.aborted && now() < heldUntil
  try {
    for (let due = await dueAt(db, name); due && mayGoOn(); due = await dueAt(db, name))
      await deliverPage(services, subscription, due, mayGoOn)
  } finally {
    clearInterval(timer)
    await renewal
    await lease.release()
  }
}
