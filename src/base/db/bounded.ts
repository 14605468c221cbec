import { sql } from 'drizzle-orm'
import type { Database } from './connect.ts'
import { isLockTimeout, isRefusal, isStatementTimeout, Obstacle } from './failures.ts'
import { statement } from './statement.ts'

// The app may put any trigger, constraint or lock on the tables that we share with it. Work on them is therefore bounded.

/** In milliseconds: how long a statement may wait for a lock, and how long it may take in all. */
export interface Limits {
  lock: number
  total: number
}

/** One of the driver's own, which has not been awaited. */
export type Query = Promise<unknown> & { execute(): unknown }

const setLimits = statement(
  sql`select set_config('lock_timeout', $1::text, true), set_config('statement_timeout', $2::text, true)`,
)

/** Runs the queries as one transaction, in one round trip. Each sees what was committed before it began. */
export async function runBounded<const Queries extends Query[]>(
  db: Database,
  { lock, total }: Limits,
  ...queries: Queries
): Promise<{ [Place in keyof Queries]: Awaited<Queries[Place]> }> {
  const [, ...results] = await db.$client.batch([
    setLimits(db, `${lock}`, `${total}`),
    ...(queries as never as never[]),
  ])
  return results as never
}

const STEP = 1000
const MAX_SKIPPED = 20

/**
 * Changes any number of rows, `size` at a time, until `step` changes fewer than that. It throws if the work is
 * not finished at `until`. A step that fails is made smaller, and a single row that fails is skipped and reported last.
 */
export async function inSteps(
  until: number,
  step: (size: number, skip: number) => Promise<number>,
): Promise<void> {
  let [size, largest, skip] = [STEP, STEP, 0]
  let failure: unknown
  do {
    try {
      if ((await step(size, skip)) < size) return skip > 0 ? Promise.reject(failure) : undefined
      size = Math.min(size * 10, largest)
    } catch (error) {
      if (!isRefusal(error) || isLockTimeout(error) || skip === MAX_SKIPPED) throw error
      failure = error
      if (size === 1) skip++
      size = Math.max(size / 10, 1)
      if (isStatementTimeout(error)) largest = size
    }
  } while (Date.now() < until)
  throw failure ?? new Obstacle('It has more rows than fit in one step, and goes on each minute')
}
