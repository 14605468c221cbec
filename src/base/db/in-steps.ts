import { isLockTimeout, isRefusal, isStatementTimeout, Obstacle } from './failures.ts'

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
  throw failure ?? new Obstacle('There are too many rows to change at once. The work continues each minute')
}
