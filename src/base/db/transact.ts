import { SECOND, sleep } from '../time.ts'
import { type Database, isPool, perDatabase, type Queryable, type Transaction } from './connect.ts'
import { isDeadlock, isLockTimeout } from './failures.ts'
import { shareOf } from './slots.ts'
import { limitLockWaits } from './statement.ts'

// A transaction that waits for a lock keeps its connection. So only a few at a time may wait. Any other gives up on a
// lock almost at once, lets go of its connection, and starts again. One company's locks thus cannot fill the pool.

const ATTEMPTS = 3
const BRIEFLY = 20
const waitersOf = perDatabase(() => ({ count: 0 }))

type Work<T> = (tx: Transaction) => Promise<T>

async function withoutCrowding<T>(db: Database, work: Work<T>): Promise<T> {
  const waiters = waitersOf(db)
  const { max, queue_timeout: patience } = db.$client.options
  for (let failedAt: number | undefined; waiters.count >= shareOf(max); ) {
    try {
      return await db.transaction((tx) => work(limitLockWaits(tx, BRIEFLY)))
    } catch (error) {
      failedAt ??= Date.now()
      const waited = Date.now() - failedAt
      if (!isLockTimeout(error) || (patience && waited > patience * SECOND)) throw error
      await sleep(Math.random() * Math.min(waited, 500))
    }
  }
  waiters.count++
  try {
    return await db.transaction(work)
  } finally {
    waiters.count--
  }
}

/**
 * Runs `work` in a transaction, and again if it met a lock or was the victim of a deadlock. Inside another
 * transaction it uses a savepoint, and runs once, since the outer one keeps its locks and its snapshot.
 */
export async function transact<T>(db: Queryable, work: Work<T>): Promise<T> {
  if (!isPool(db)) return db.transaction(work)
  for (let attempt = 1; ; attempt++) {
    try {
      return await withoutCrowding(db, work)
    } catch (error) {
      if (attempt === ATTEMPTS || !isDeadlock(error)) throw error
    }
  }
}

/** Unwraps the row of a statement that always returns one, such as an upsert. */
export function only<T>(rows: T[]): T {
  const [row] = rows
  if (row === undefined) throw new Error('The statement returned no row')
  return row
}
