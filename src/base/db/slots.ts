import { SECOND } from '../time.ts'

/**
 * The kind of work that wants a connection. `webhooks` is everything that ends a user's access. `general` is
 * the routes, the chores and reconcile.
 */
export type Lane = 'guard' | 'webhooks' | 'general'

const lanes = ['guard', 'webhooks', 'general'] as const

/**
 * How many connections are reserved for each lane. In a pool of two, the routes may use only one. A pool of
 * one is shared.
 */
function reservedIn(size: number): Record<Lane, number> {
  const share = Math.max(Math.floor(size / 5), 1)
  return size >= 3
    ? { guard: share, webhooks: share, general: 1 }
    : { guard: size - 1, webhooks: 0, general: 0 }
}

/**
 * Lets no more work start than there are connections, in order of arrival. Given more, the driver would put
 * one query behind another on the same connection, where it would wait for that one's locks.
 */
export function createSlots(size: number, { reserves, timeout }: { reserves: boolean; timeout: number }) {
  const reserved = reservedIn(reserves ? size : 1)
  const busy = { guard: 0, webhooks: 0, general: 0 }
  const waiting = new Set<{ lane: Lane; start(): void }>()

  function hasRoom(lane: Lane): boolean {
    let taken = busy[lane]
    for (const other of lanes) if (other !== lane) taken += Math.max(busy[other], reserved[other])
    return taken < size
  }

  function wait(lane: Lane): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = timeout ? setTimeout(giveUp, timeout * SECOND) : undefined
      const waiter = { lane, start: () => resolve(clearTimeout(timer)) }
      function giveUp(): void {
        waiting.delete(waiter)
        reject(Object.assign(new Error('No connection became free'), { code: 'QUEUE_TIMEOUT' }))
      }
      waiting.add(waiter)
    })
  }

  function release(lane: Lane): void {
    busy[lane]--
    for (const waiter of waiting) {
      if (!hasRoom(waiter.lane)) continue
      waiting.delete(waiter)
      busy[waiter.lane]++
      waiter.start()
      return
    }
  }

  return async function inSlot<T>(wanted: Lane, work: () => Promise<T>): Promise<T> {
    const lane = wanted === 'webhooks' && reserved.webhooks === 0 ? 'guard' : wanted
    if (hasRoom(lane)) busy[lane]++
    else await wait(lane)
    try {
      return await work()
    } finally {
      release(lane)
    }
  }
}
