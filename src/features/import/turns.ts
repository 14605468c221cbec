import type { MiddlewareHandler } from 'hono'
import { type Database, perDatabase } from '../../base/db/connect.ts'
import { Problem } from '../../base/errors.ts'
import { KB } from '../../base/http/limit-body.ts'
import type { Services } from '../../core/services.ts'

// A large import takes much memory, so an instance runs one at a time, and holds the files of only a few more.
// A small one waits only for those of its own company.

const PLACES = 5
const SMALL = 64 * KB

const queues = perDatabase(() => ({ lastIn: new Map<string, Promise<unknown>>(), taken: 0 }))

/** Comes before the body is read. */
export function takeTurns(services: Services): MiddlewareHandler {
  return async (_, next) => {
    const queue = queues(services.db)
    if (queue.taken === PLACES) throw new Problem('overloaded', { reason: 'too many imports' })
    queue.taken++
    await next().finally(() => queue.taken--)
  }
}

function inLine<T>(db: Database, line: string, work: () => Promise<T>): Promise<T> {
  const { lastIn } = queues(db)
  const result = (lastIn.get(line) ?? Promise.resolve()).then(work)
  const done: Promise<unknown> = Promise.allSettled([result]).then(
    () => lastIn.get(line) === done && lastIn.delete(line),
  )
  lastIn.set(line, done)
  return result
}

export function inTurn<T>(
  db: Database,
  companyId: string,
  bytes: number,
  work: () => Promise<T>,
): Promise<T> {
  return inLine(db, companyId, bytes > SMALL ? () => inLine(db, 'large', work) : work)
}
