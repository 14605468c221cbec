import type { MiddlewareHandler } from 'hono'
import { type Database, perDatabase } from '../../base/db/connect.ts'
import { Problem } from '../../base/errors.ts'
import type { Services } from '../../core/services.ts'

// An import takes much memory, so an instance runs one at a time, and holds the files of only a few more.

const PLACES = 5

const queues = perDatabase(() => ({ last: Promise.resolve(), taken: 0 }))

/** Comes before the body is read. */
export function takeTurns(services: Services): MiddlewareHandler {
  return async (_, next) => {
    const queue = queues(services.db)
    if (queue.taken === PLACES) throw new Problem('overloaded', { reason: 'too many imports' })
    queue.taken++
    await next().finally(() => queue.taken--)
  }
}

export function inTurn<T>(db: Database, work: () => Promise<T>): Promise<T> {
  const queue = queues(db)
  const result = queue.last.then(work)
  queue.last = Promise.allSettled([result]).then(() => {})
  return result
}
