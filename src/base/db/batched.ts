import type { Scope } from '../scope.ts'
import { type Database, perDatabase } from './connect.ts'

const MAX_BATCH = 256
/** A batch of this size is sent at once, so that Postgres works while we read the next requests. */
const ENOUGH = 32
/** How many turns of the event loop a batch may wait for more calls. */
const MAX_TURNS = 4

/** Counts the calls of all batched statements. While the count rises, more calls are likely to follow. */
const activityOf = perDatabase(() => ({ calls: 0 }))

interface Waiter<In, Out> {
  item: In
  resolve(result: Out): void
  reject(error: unknown): void
}

/**
 * Batches one scope's calls into one statement, `run`, which returns results in the same order. A call only
 * joins a batch that has not been sent yet, so it sees everything committed before the call.
 *
 * A statement costs about as much as twenty calls in it, so a batch waits while calls keep arriving. A lone
 * call is sent when the event loop's turn ends.
 */
export function batched<In, Out>(
  run: (db: Database, scope: Scope, items: In[]) => PromiseLike<Out[]>,
  maxUnderWay = 8,
): (db: Database, scope: Scope, item: In) => Promise<Out> {
  function createQueue(db: Database, scope: Scope): (item: In) => Promise<Out> {
    const waiters: Waiter<In, Out>[] = []
    const activity = activityOf(db)
    let underWay = 0
    let timer: NodeJS.Timeout | undefined
    let nextTurn: NodeJS.Immediate | undefined

    async function send(batch: Waiter<In, Out>[]): Promise<void> {
      underWay++
      try {
        const results = await run(
          db,
          scope,
          batch.map(({ item }) => item),
        )
        for (let place = 0; place < batch.length; place++) batch[place]?.resolve(results[place] as Out)
      } catch (error) {
        for (const waiter of batch) waiter.reject(error)
      }
      underWay--
      if (waiters.length >= ENOUGH) flush()
      else if (waiters.length > 0 && !nextTurn) flushWhenQuiet()
    }

    function flush(): void {
      clearTimeout(timer)
      clearImmediate(nextTurn)
      nextTurn = undefined
      while (waiters.length > 0 && underWay < maxUnderWay) void send(waiters.splice(0, MAX_BATCH))
    }

    function flushWhenQuiet(turn = 1): void {
      const before = activity.calls
      nextTurn = setImmediate(() =>
        activity.calls > before && turn < MAX_TURNS ? flushWhenQuiet(turn + 1) : flush(),
      )
    }

    return (item) =>
      new Promise((resolve, reject) => {
        activity.calls++
        const count = waiters.push({ item, resolve, reject })
        if (count === ENOUGH) flush()
        else if (count === 1 && underWay === 0) flushWhenQuiet()
        // Wait for a statement to return, or a millisecond for each one under way. Far from Postgres, a burst
        // would otherwise fill every connection with a batch of one, and the rest would wait a round trip.
        else if (count === 1 && underWay < maxUnderWay) timer = setTimeout(flush, underWay)
      })
  }

  const queues = perDatabase((db) => ({
    business: createQueue(db, 'business'),
    client: createQueue(db, 'client'),
  }))
  return (db, scope, item) => queues(db)[scope](item)
}
