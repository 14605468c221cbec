import { SECOND } from '../time.ts'

/**
 * The kinds of work that want a connection. `webhooks` is everything that ends a user's access. `rows` is the
 * writes of shadow rows, and `links` those of links by email. Both may wait for the app's triggers. `bannedRows` uses the
 * connections of `rows`. `general` is the routes, the chores and reconcile.
 */
export const lanes = ['guard', 'webhooks', 'rows', 'bannedRows', 'links', 'general'] as const
export type Lane = (typeof lanes)[number]

type Share = Exclude<Lane, 'bannedRows'>
const shares = lanes.filter((lane) => lane !== 'bannedRows')

/** These go ahead of the sign-ins that wait for the same connections. */
const isUrgent = (lane: Lane) => lane === 'webhooks' || lane === 'bannedRows'

/** A fifth of the pool. */
export const shareOf = (size: number): number => Math.max(Math.floor(size / 5), 1)

/**
 * How many connections are reserved for each lane. In a pool of two, the routes may use only one. A pool of
 * one is shared.
 */
function reservedIn(size: number): Record<Share, number> {
  const share = shareOf(size)
  return size >= 3
    ? { guard: share, webhooks: share, rows: Number(size > 3), links: 0, general: 1 }
    : { guard: size - 1, webhooks: 0, rows: 0, links: 0, general: 0 }
}

/** In a pool that is too small for every lane, some lanes share. Writes of rows never get the guard's. */
function laneIn(size: number, wanted: Lane): Share {
  if (wanted === 'bannedRows') return laneIn(size, 'rows')
  if (wanted === 'webhooks' && size < 3) return 'guard'
  if (wanted === 'rows' && size < 4) return size === 3 ? 'webhooks' : 'general'
  return wanted === 'links' && size < 5 ? 'general' : wanted
}

/**
 * Lets no more work start than there are connections, in order of arrival. Given more, the driver would put
 * one query behind another on the same connection, where it would wait for that one's locks.
 */
export function createSlots(size: number, { reserves, timeout }: { reserves: boolean; timeout: number }) {
  const reserved = reservedIn(reserves ? size : 1)
  const busy = { guard: 0, webhooks: 0, rows: 0, links: 0, general: 0 }
  const waiting: { lane: Share; isUrgent: boolean; start(): void }[] = []

  function hasRoom(lane: Share): boolean {
    // A link can always be left to the chores, so links get no more than a share.
    if (lane === 'links' && busy.links >= shareOf(size)) return false
    let taken = busy[lane]
    for (const other of shares) if (other !== lane) taken += Math.max(busy[other], reserved[other])
    return taken < size
  }

  function wait(lane: Share, isUrgent: boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = timeout ? setTimeout(giveUp, timeout * SECOND) : undefined
      const waiter = { lane, isUrgent, start: () => resolve(clearTimeout(timer)) }
      function giveUp(): void {
        waiting.splice(waiting.indexOf(waiter), 1)
        reject(Object.assign(new Error('No connection became free'), { code: 'QUEUE_TIMEOUT' }))
      }
      waiting.push(waiter)
    })
  }

  function release(lane: Share): void {
    busy[lane]--
    const ready = waiting.filter((waiter) => hasRoom(waiter.lane))
    const next = ready.find((waiter) => waiter.isUrgent && waiter.lane === ready[0]?.lane) ?? ready[0]
    if (!next) return
    waiting.splice(waiting.indexOf(next), 1)
    busy[next.lane]++
    next.start()
  }

  return async function inSlot<T>(wanted: Lane, work: () => Promise<T>): Promise<T> {
    const lane = laneIn(size, wanted)
    if (hasRoom(lane)) busy[lane]++
    else await wait(lane, isUrgent(wanted))
    try {
      return await work()
    } finally {
      release(lane)
    }
  }
}
