import { MINUTE, SECOND, sleep } from '../../base/time.ts'
import { runSubscriber } from '../../core/events/run-subscriber.ts'
import { GRACE, keepHouse, reconcileIfDue } from '../../core/schedule.ts'
import type { Services } from '../../core/services.ts'

/** Does the scheduled work from now on, until the returned function is called and has finished. */
export function startTimer(services: Services): () => Promise<void> {
  const stopping = new AbortController()
  const { signal } = stopping

  async function repeat(pause: number, task: () => Promise<void>): Promise<void> {
    while (!signal.aborted) {
      await task().catch(async (error) => {
        services.log.failure('scheduled work failed', error, { during: 'chore' })
        await sleep(5 * SECOND, signal)
      })
      await sleep(pause, signal)
    }
  }

  // A loop for each, so that none holds up another. An app may subscribe after it has started the schedule.
  const subscribers: Promise<void>[] = []
  async function startNewSubscribers(): Promise<void> {
    for (const subscription of services.subscriptions.slice(subscribers.length)) {
      subscribers.push(repeat(SECOND, () => runSubscriber(services, subscription, signal)))
    }
  }
  const loops = Promise.all([
    repeat(MINUTE, () => keepHouse(services, { signal })),
    repeat(MINUTE, () => reconcileIfDue(services, { signal })),
    repeat(SECOND / 2, startNewSubscribers),
  ])

  return async () => {
    stopping.abort()
    const done = new AbortController()
    await Promise.all([loops, Promise.race([Promise.all(subscribers), sleep(GRACE, done.signal)])])
    done.abort()
  }
}
