import type { Queryable } from '../base/db/connect.ts'
import { isDeadlock } from '../base/db/failures.ts'
import { logProblem, toProblem } from '../base/http/problem-response.ts'
import type { Services } from './services.ts'

export interface InTransaction {
  /** A Drizzle transaction on postgres.js or node-postgres. The change and its event roll back with it. */
  tx?: { select: unknown; transaction: unknown }
}

/** Calls on one transaction take turns: they share its locks, and their savepoints must not overlap. */
const lastCalls = new WeakMap<object, Promise<unknown>>()

function inTurn<T>(tx: object, work: () => Promise<T>): Promise<T> {
  const call = (lastCalls.get(tx) ?? Promise.resolve()).then(work, work)
  lastCalls.set(tx, call)
  return call
}

/** Runs a function of the library in the app's transaction, or else on our pool. A failure is thrown as a `Problem`. */
export async function forApp<T>(
  services: Services,
  how: InTransaction | undefined,
  work: (db: Queryable) => Promise<T>,
): Promise<T> {
  const { tx, ...unknown } = how ?? {}
  // Passing the transaction bare would otherwise commit the change outside it.
  if (Object.keys(unknown).length > 0 || (tx !== undefined && typeof tx?.select !== 'function'))
    throw new TypeError('The second argument must be { tx }, where tx is a Drizzle transaction')
  try {
    return await (tx ? inTurn(tx, () => work(tx as Queryable)) : work(services.db))
  } catch (error) {
    const problem = toProblem(error)
    // Only the app can run its transaction again, and it knows these failures by the driver's error.
    if (problem.code === 'internal_error' || (tx && isDeadlock(error))) throw error
    if (problem.status >= 500) logProblem(services.log, 'library call failed', error)
    throw problem
  }
}
