import { SECOND, sleep } from './time.ts'

/** A Worker's request can be cancelled without running its `finally`, so a place is given up after this long. */
const LONGEST_TURN = 60 * SECOND

export interface Turns {
  /** How many are running or waiting. */
  readonly length: number
  /** Runs `work` once fewer than the limit are running, in order of arrival. Calls `giveUp` instead after `patience` milliseconds. */
  take<T>(work: () => Promise<T>, patience: number, giveUp: () => T): Promise<T>
}

/** Limits how much runs at once. Waiters poll, because Workers forbid sharing a promise between requests. */
export function createTurns(atOnce: number): Turns {
  let queue: { expiresAt: number }[] = []

  function dropExpired(): void {
    const now = Date.now()
    if (queue.some(({ expiresAt }) => expiresAt < now))
      queue = queue.filter(({ expiresAt }) => expiresAt >= now)
  }

  return {
    get length() {
      dropExpired()
      return queue.length
    },
    async take(work, patience, giveUp) {
      dropExpired()
      const until = Date.now() + patience
      const ticket = { expiresAt: until + LONGEST_TURN }
      try {
        for (let place = queue.push(ticket) - 1; place >= atOnce; place = queue.indexOf(ticket)) {
          if (Date.now() >= until) return giveUp()
          await sleep(Math.min((2 * place) / atOnce, 100))
        }
        return await work()
      } finally {
        queue = queue.filter((other) => other !== ticket)
      }
    },
  }
}
