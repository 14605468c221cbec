import type { MiddlewareHandler } from 'hono'
import type { Database, Transaction } from '../../base/db/connect.ts'
import { Problem } from '../../base/errors.ts'
import { KB, MB } from '../../base/http/limit-body.ts'
import { MINUTE, sleep } from '../../base/time.ts'
import type { Services } from '../../core/services.ts'
import { holdCompany, type MemberEnv, prepareLock } from '../companies/feature.ts'
import type { ImportLimits } from './formats/table.ts'

// A large import needs much memory, so an instance runs one at a time and lets only a few more wait. A small
// import waits only for the imports of its own company.

const SMALL: ImportLimits = { bytes: 64 * KB, rows: 2000, memory: 8 * MB }
const WAIT_FOR_OTHER_INSTANCE = 2 * MINUTE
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

class OtherImportRuns extends Problem {
  constructor() {
    super('overloaded', { reason: "another instance's import of the same company takes long" })
  }
}

/**
 * Runs `work` in a transaction unless an instance has another import of the company, so that two imports of one
 * file cannot both create its records. It holds no lock that other work needs.
 */
export async function asOnlyImport<T>(
  db: Database,
  companyId: string,
  work: (tx: Transaction) => Promise<T>,
): Promise<T> {
  const tryLock = await prepareLock(db, companyId, 'import')
  // Not `transact`, which may start again at any lock. That would cost a whole plan.
  return db.transaction(async (tx) => {
    await holdCompany(tx, companyId)
    if (!(await tryLock(tx))) throw new OtherImportRuns()
    return work(tx)
  })
}

/** While another instance has the company, it holds no connection, no rows and no turn, and then starts again. */
async function afterOtherInstances<T>(db: Database, companyId: string, work: () => Promise<T>): Promise<T> {
  const until = Date.now() + WAIT_FOR_OTHER_INSTANCE
  for (let isFirst = true; ; isFirst = false) {
    try {
      if (!isFirst) await asOnlyImport(db, companyId, async () => {})
      return await work()
    } catch (error) {
      if (!(error instanceof OtherImportRuns) || Date.now() > until) throw error
      await sleep(250)
    }
  }
}

/**
 * Runs `work` when its turn comes. A small file may need more than the small limits allow. `work` then
 * throws `too_large`, and is retried in the queue for large imports.
 */
export function runQueued<T>(
  { db, semaphores: { oneAtATime }, importLimits }: Services,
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
  return oneAtATime.run(`import ${companyId}`, () =>
    afterOtherInstances(db, companyId, bytes > SMALL.bytes ? asLarge : asSmall),
  )
}
