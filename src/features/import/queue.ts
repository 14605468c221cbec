import type { MiddlewareHandler } from 'hono'
import { Problem } from '../../base/errors.ts'
import { KB } from '../../base/http/limit-body.ts'
import type { Services } from '../../core/services.ts'
import type { MemberEnv } from '../companies/feature.ts'
import type { ImportLimits } from './formats/table.ts'

// A large import needs much memory, so an instance runs one at a time and lets only a few more wait. A small
// import waits only for the imports of its own company.

const SMALL: ImportLimits = { bytes: 64 * KB, rows: 2000 }
const AT_ONCE = { patience: 0, refusal: () => new Problem('overloaded', { reason: 'too many imports' }) }

/**
 * Refuses an import if its queue is full. This runs before the body is read, so a file of unknown length
 * counts as large.
 */
export function limitQueueLength({ semaphores }: Services): MiddlewareHandler<MemberEnv> {
  return (c, next) => {
    const queue = Number(c.req.header('content-length')) <= SMALL.bytes ? c.var.member.companyId : 'large'
    return semaphores.imports.run(queue, next, AT_ONCE)
  }
}

/**
 * Runs `work` when its turn comes. A small file may hold too many rows for the small limits. `work` then
 * throws `too_large`, and is retried in the queue for large imports.
 */
export function runQueued<T>(
  { semaphores: { oneAtATime }, importLimits }: Services,
  companyId: string,
  bytes: number,
  work: (limits: ImportLimits) => Promise<T>,
): Promise<T> {
  const asLarge = () => oneAtATime.run('large import', () => work(importLimits))
  const asSmall = () =>
    work(SMALL).catch((error) => {
      if (error instanceof Problem && error.code === 'too_large') return asLarge()
      throw error
    })
  return oneAtATime.run(`import ${companyId}`, bytes > SMALL.bytes ? asLarge : asSmall)
}
