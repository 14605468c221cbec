import { SECOND, sleep } from '../time.ts'
import { type Database, isPool, perDatabase, type Queryable, type Transaction } from './connect.ts'
import { isDeadlock, isLockTimeout } from './failures.ts'
import { shareOf } from './slots.ts'
import { limitLockWaits } from './statement.ts'

// A transaction that waits for a lock keeps its connection. So only one of each company or user may wait, and only a few
// in all. Any other gives up on a lock almost at once, lets go of its connection, and starts again.

const ATTEMPTS = 3
const BRIEFLY = 20

/** The owners who have a transaction that may wait. */
const waitersOf = perDatabase(() => new Set<string>())

type Work<T> = (tx: Transaction) => Promise<T>

async function withoutCrowding<T>(db: Database, owner: string, work: Work<T>): Promise<T> {
  const waiters = waitersOf(db)
  const { max, queue_timeout: patience } = db.$client.options
  let failedAt: number | undefined
  // Most never meet a lock, so the last place is kept for one that has.
  while (waiters.has(owner) || waiters.size >= shareOf(max) + (failedAt ? 1 : 0)) {
    try {
      return await db.transaction((tx) => work(limitLockWaits(tx, BRIEFLY)))
    } catch (error) {
      failedAt ??= Date.now()
      const waited = Date.now() - failedAt
      if (!isLockTimeout(error) || (patience && waited > patience * SECOND)) throw error
      await sleep(Math.random() * Math.min(waited, 500))
    }
  }
  waiters.add(owner)
  try {
    return await db.transaction(work)
  } finally {
    waiters.delete(owner)
  }
}

/**
 * Runs `work` in a transaction, and again if it met a lock or was the victim of a deadlock. `owner` is the id of
 * the company whose rows it locks, or else of the user or record. Inside another transaction it uses a savepoint, and runs
 * once, since the outer one keeps its locks and its snapshot.
 */
export async function transact<T>(db: Queryable, owner: string, work: Work<T>): Promise<T> {
  if (!isPool(db)) return db.transaction(work)
  for (let attempt = 1; ; attempt++) {
    try {
      return await withoutCrowding(db, owner, work)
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
