import { describeError } from '../../base/log.ts'
import { MINUTE, sleep } from '../../base/time.ts'
import { keepHouse, reconcileIfDue } from '../../core/schedule.ts'
import type { Services } from '../../core/services.ts'

/** Does the scheduled work now and each minute, until the returned function is called and has finished. */
export function startTimer(services: Services): () => Promise<void> {
  const stopping = new AbortController()
  const { signal } = stopping

  async function repeat(task: () => Promise<void>): Promise<void> {
    while (!signal.aborted) {
      await task().catch((error) => services.log.error('scheduled work failed', describeError(error)))
      await sleep(MINUTE, signal)
    }
  }

  // Two loops, so that a long reconcile does not hold up the chores.
  const loops = Promise.all([
    repeat(() => keepHouse(services)),
    repeat(() => reconcileIfDue(services, { signal })),
  ])
  return async () => {
    stopping.abort()
    await loops
  }
}
