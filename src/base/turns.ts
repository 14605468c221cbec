import { SECOND, sleep } from './time.ts'

/** A Worker's request can be cancelled without running its `finally`, so a turn is released after this long. */
const LONGEST_TURN = 60 * SECOND

/** How many milliseconds to wait for a turn, and what to throw then. */
interface Wait {
  patience: number
  refusal(): Error
}

interface Ticket {
  expiresAt: number
}

export interface Turns {
  /** How many are running or waiting under this key. */
  count(key: string): number
  take<T>(key: string, work: () => Promise<T>, wait?: Wait): Promise<T>
  /**
   * For work whose result many callers want at once. Waits while it is running, then runs it only if `known`
   * still returns nothing.
   */
  share<T>(key: string, known: () => T | undefined, work: () => Promise<T>): Promise<T>
}

/**
 * A concurrency limit for each key, served in order of arrival. Waiters poll, because Workers forbid sharing
 * a promise between requests.
 */
export function createTurns(atOnce: number): Turns {
  const queues = new Map<string, Ticket[]>()

  function queueOf(key: string, without?: Ticket): Ticket[] {
    const now = Date.now()
    const queue = queues.get(key)?.filter((ticket) => ticket !== without && ticket.expiresAt > now) ?? []
    if (queue.length > 0) queues.set(key, queue)
    else queues.delete(key)
    return queue
  }

  const turns: Turns = {
    count: (key) => queueOf(key).length,
    async take(key, work, wait) {
      const until = Date.now() + (wait?.patience ?? 0)
      const ticket = { expiresAt: until + LONGEST_TURN }
      queues.set(key, [...queueOf(key), ticket])
      const place = () => queues.get(key)?.indexOf(ticket) ?? 0
      try {
        for (let ahead = place(); ahead >= atOnce; ahead = place()) {
          if (wait && Date.now() >= until) throw wait.refusal()
          await sleep(Math.min((2 * ahead) / atOnce, 100))
        }
        return await work()
      } finally {
        queueOf(key, ticket)
      }
    },
    async share(key, known, work) {
      while (known() === undefined && turns.count(key) > 0) await sleep(10)
      return known() ?? turns.take(key, work)
    },
  }
  return turns
}
