import type { Scope } from '../scope.ts'
import { type Database, perDatabase } from './connect.ts'

const MAX_BATCH = 256
/**
 * A batch of this size is sent without waiting for the event loop's turn to end, so that Postgres works while
 * we read the next requests.
 */
const ENOUGH = 32

interface Waiter<In, Out> {
  item: In
  resolve(result: Out): void
  reject(error: unknown): void
}

/**
 * Batches one scope's calls in one turn of the event loop into one statement, `run`, which returns results in
 * the same order. A call only joins a batch that has not been sent yet, so it sees everything committed
 * before the call.
 */
export function batched<In, Out>(
  run: (db: Database, scope: Scope, items: In[]) => PromiseLike<Out[]>,
  maxUnderWay = 8,
): (db: Database, scope: Scope, item: In) => Promise<Out> {
  function createQueue(db: Database, scope: Scope): (item: In) => Promise<Out> {
    const waiters: Waiter<In, Out>[] = []
    let underWay = 0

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
      if (underWay-- === maxUnderWay) setImmediate(flush)
    }

    function flush(): void {
      while (waiters.length > 0 && underWay < maxUnderWay) void send(waiters.splice(0, MAX_BATCH))
    }

    return (item) =>
      new Promise((resolve, reject) => {
        const count = waiters.push({ item, resolve, reject })
        if (count === 1) setImmediate(flush)
        else if (count === ENOUGH) flush()
      })
  }

  const queues = perDatabase((db) => ({
    business: createQueue(db, 'business'),
    client: createQueue(db, 'client'),
  }))
  return (db, scope, item) => queues(db)[scope](item)
}
