import pLimit, { type LimitFunction } from 'p-limit'
import { type Database, perDatabase } from './db/connect.ts'
import { Problem, spreadOver } from './errors.ts'
import { SECOND } from './time.ts'

// A crowd of sign-ins or webhooks waits here, where it costs next to nothing, and not for a connection or for
// the event loop, where it would delay known users too.

const MAX_IN_ROOM = 5000
/** Less than the room, so that one full line leaves room for the others. */
const MAX_IN_LINE = 3000
/** How many of one line work at once. That fills two batches. */
const AT_ONCE = 64
const PATIENCE = 10 * SECOND

/** The larger the crowd, the wider its retries are spread. */
const overloaded = (crowd: number) =>
  new Problem('overloaded', {
    reason: 'too many sign-ins or webhooks at once',
    retryAfter: spreadOver(5 + crowd / 100),
  })

/** Counts the requests that may have to wait, so that `serve` can leave them out of its own limit. */
export class WaitingRoom {
  size = 0

  async stay<T>(work: () => Promise<T>): Promise<T> {
    if (this.size >= MAX_IN_ROOM) throw overloaded(this.size)
    this.size++
    try {
      return await work()
    } finally {
      this.size--
    }
  }
}

const linesOf = perDatabase(() => new Map<string, LimitFunction>())

/** Runs `work` when its turn in the named line comes, and tells it whether it had to wait. */
export function inLine<T>(db: Database, name: string, work: (hasWaited: boolean) => Promise<T>): Promise<T> {
  const lines = linesOf(db)
  const line = lines.get(name) ?? pLimit(AT_ONCE)
  lines.set(name, line)
  if (line.activeCount < AT_ONCE) return line(work, false)
  if (line.pendingCount >= MAX_IN_LINE) return Promise.reject(overloaded(line.pendingCount))

  return new Promise((resolve, reject) => {
    let isLate = false
    const timer = setTimeout(() => {
      isLate = true
      reject(overloaded(line.pendingCount))
    }, PATIENCE)
    void line(async () => {
      clearTimeout(timer)
      if (!isLate) await work(true).then(resolve, reject)
    })
  })
}
