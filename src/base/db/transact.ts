import type { Queryable, Transaction } from './connect.ts'
import { isDeadlock } from './failures.ts'

const ATTEMPTS = 3

/**
 * Runs `work` in a transaction, and again if Postgres chose it as the victim of a deadlock. Inside another
 * transaction it uses a savepoint, and runs once, since the outer one keeps its locks and its snapshot.
 */
export async function transact<T>(db: Queryable, work: (tx: Transaction) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await db.transaction(work)
    } catch (error) {
      if (attempt === ATTEMPTS || 'rollback' in db || !isDeadlock(error)) throw error
    }
  }
}

/** Unwraps the row of a statement that always returns one, such as an upsert. */
export function only<T>(rows: T[]): T {
  const [row] = rows
  if (row === undefined) throw new Error('The statement returned no row')
  return row
}
