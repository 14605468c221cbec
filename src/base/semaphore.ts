import { SECOND, sleep } from './time.ts'

/** Workers can end a request without running its `finally`. Its timers end with it, so its tickets then expire. */
const TICKET_LIFE = 15 * SECOND

interface Wait {
  /** How many milliseconds to wait for a permit. */
  patience: number
  /** What to throw then. Without it, the work goes ahead with no permit. */
  refusal?(): Error
}

interface Ticket {
  expiresAt: number
}

export interface Semaphore {
  /** How many are running or waiting under this key. */
  count(key: string): number
  /** Returns the function that gives the permit back. */
  acquire(key: string, wait?: Wait): Promise<() => void>
  run<T>(key: string, work: () => Promise<T>, wait?: Wait): Promise<T>
  /**
   * For work whose result many callers want at once. Waits while it is running, then runs it only if `known`
   * still returns nothing.
   */
  share<T>(key: string, known: () => T | undefined, work: () => Promise<T>): Promise<T>
}

/**
 * A concurrency limit for each key, across requests, served in order of arrival. Waiters poll, because Workers
 * forbid sharing a promise between requests. Within one request or chore, use p-limit.
 */
export function createSemaphore(permits: number): Semaphore {
  const queues = new Map<string, Ticket[]>()

  function queueOf(key: string, without?: Ticket): Ticket[] {
    const now = Date.now()
    const queue = queues.get(key)?.filter((ticket) => ticket !== without && ticket.expiresAt > now) ?? []
    if (queue.length > 0) queues.set(key, queue)
    else queues.delete(key)
    return queue
  }

  const semaphore: Semaphore = {
    count: (key) => queueOf(key).length,
    async acquire(key, wait) {
      const until = Date.now() + (wait?.patience ?? Number.POSITIVE_INFINITY)
      const ticket = { expiresAt: Date.now() + TICKET_LIFE }
      queues.set(key, [...queueOf(key), ticket])
      const renewal = setInterval(() => {
        ticket.expiresAt = Date.now() + TICKET_LIFE
        queueOf(key)
      }, TICKET_LIFE / 5)
      function release(): void {
        clearInterval(renewal)
        queueOf(key, ticket)
      }

      const place = () => queues.get(key)?.indexOf(ticket) ?? 0
      // It looks less often the farther back it is, and the longer its queue has stood still.
      for (let ahead = place(), movedAt = Date.now(); ahead >= permits && Date.now() < until; ) {
        await sleep(Math.min((2 * ahead) / permits + (Date.now() - movedAt) / 8, 100))
        if (place() < ahead) [ahead, movedAt] = [place(), Date.now()]
      }
      if (place() < permits || !wait?.refusal) return release
      release()
      throw wait.refusal()
    },
    async run(key, work, wait) {
      const release = await semaphore.acquire(key, wait)
      try {
        return await work()
      } finally {
        release()
      }
    },
    async share(key, known, work) {
      while (known() === undefined && semaphore.count(key) > 0) await sleep(10)
      return known() ?? semaphore.run(key, work)
    },
  }
  return semaphore
}
