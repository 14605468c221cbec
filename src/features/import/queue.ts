import type { MiddlewareHandler } from 'hono'
import { type Database, perDatabase } from '../../base/db/connect.ts'
import { Problem } from '../../base/errors.ts'
import { KB } from '../../base/http/limit-body.ts'
import type { Services } from '../../core/services.ts'
import type { MemberEnv } from '../companies/feature.ts'
import type { ImportLimits } from './table.ts'

// A large import needs much memory, so an instance runs one at a time and lets only a few more wait. A small
// import waits only for the imports of its own company.

const MAX_QUEUE_LENGTH = 5
const SMALL: ImportLimits = { bytes: 64 * KB, rows: 2000 }

const queues = perDatabase(() => ({
  lastJobs: new Map<string, Promise<unknown>>(),
  lengths: new Map<string, number>(),
}))

/**
 * Refuses an import if its queue is full. This runs before the body is read, so a file of unknown length
 * counts as large.
 */
export function limitQueueLength(services: Services): MiddlewareHandler<MemberEnv> {
  return async (c, next) => {
    const { lengths } = queues(services.db)
    const queue = Number(c.req.header('content-length')) <= SMALL.bytes ? c.var.member.companyId : 'large'
    const count = () => lengths.get(queue) ?? 0
    if (count() === MAX_QUEUE_LENGTH) throw new Problem('overloaded', { reason: 'too many imports' })
    lengths.set(queue, count() + 1)
    await next().finally(() => (count() > 1 ? lengths.set(queue, count() - 1) : lengths.delete(queue)))
  }
}

function enqueue<T>(db: Database, queue: string, work: () => Promise<T>): Promise<T> {
  const { lastJobs } = queues(db)
  const result = (lastJobs.get(queue) ?? Promise.resolve()).then(work)
  const done: Promise<unknown> = Promise.allSettled([result]).then(
    () => lastJobs.get(queue) === done && lastJobs.delete(queue),
  )
  lastJobs.set(queue, done)
  return result
}

/**
 * Runs `work` when its turn comes. A small file may hold too many rows for the small limits. `work` then
 * throws `too_large`, and is retried in the queue for large imports.
 */
export function runQueued<T>(
  { db, importLimits }: Services,
  companyId: string,
  bytes: number,
  work: (limits: ImportLimits) => Promise<T>,
): Promise<T> {
  const asLarge = () => enqueue(db, 'large', () => work(importLimits))
  const asSmall = () =>
    work(SMALL).catch((error) => {
      if (error instanceof Problem && error.code === 'too_large') return asLarge()
      throw error
    })
  return enqueue(db, companyId, bytes > SMALL.bytes ? asLarge : asSmall)
}
