import type { IncomingMessage } from 'node:http'
import type { Services } from '../../core/services.ts'

/** Each may hold up to a megabyte. */
const MAX_ARRIVING_WEBHOOKS = 256

const PLACE = Symbol('place')
type Request = IncomingMessage & { [PLACE]?: { taken: number } }

/**
 * Counts the requests under way, for MAX_CONCURRENT_REQUESTS. Webhooks and operators, which bring bans and deletions,
 * are counted apart from users. A caller with no credentials cannot hold a place, and one in a waiting room does not.
 */
export function createPlaces({ config, lanes }: Services) {
  // There is no `Set` of requests here, because its old tables would keep them alive through garbage collections.
  const forUsers = { taken: 0, room: lanes.guard.waitingRoom }
  const forBans = { taken: 0, room: lanes.webhooks.waitingRoom }
  /** A webhook's signature cannot be checked until all of its body is here, so until then it has no place. */
  const arriving: Request[] = []

  function occupy(incoming: Request, places: { taken: number }): void {
    places.taken++
    incoming[PLACE] = places
  }

  /** Returns whether it was arriving. */
  function stopAwaiting(incoming: Request): boolean {
    const place = arriving.indexOf(incoming)
    return place >= 0 && arriving.splice(place, 1).length > 0
  }

  function awaitBody(incoming: Request): void {
    incoming.once('end', () => stopAwaiting(incoming) && occupy(incoming, forBans))
    if (arriving.push(incoming) <= MAX_ARRIVING_WEBHOOKS) return
    // A real webhook arrives at once, so the oldest is the least likely to be one.
    const oldest = arriving.shift() ?? incoming
    if (!oldest.complete) oldest.destroy()
  }

  return {
    /** Returns false if the request would only queue and time out. The health checks are always answered. */
    take(incoming: Request, path: string): boolean {
      if (path === '/healthz' || path === '/readyz') return true
      const isWebhook = path.startsWith('/webhooks/')
      const places = isWebhook || path.startsWith('/api/admin/') ? forBans : forUsers
      if (places.taken - places.room.size >= config.maxConcurrentRequests) return false
      if (isWebhook) awaitBody(incoming)
      else occupy(incoming, places)
      return true
    },
    release(incoming: Request): void {
      const places = incoming[PLACE]
      if (places) places.taken--
      else stopAwaiting(incoming)
    },
  }
}
