import type { IncomingMessage } from 'node:http'

/** Each may hold up to a megabyte. */
const MAX_ARRIVING_WEBHOOKS = 256

/** Counts the requests under way, for MAX_CONCURRENT_REQUESTS. A caller with no credentials cannot hold a place. */
export function createPlaces(max: number) {
  const taken = new Set<IncomingMessage>()
  /** A webhook's signature cannot be checked until all of its body is here, so until then it has no place. */
  const arriving = new Set<IncomingMessage>()

  function awaitBody(incoming: IncomingMessage): void {
    arriving.add(incoming)
    incoming.once('end', () => arriving.delete(incoming) && taken.add(incoming))
    if (arriving.size <= MAX_ARRIVING_WEBHOOKS) return
    // A real webhook arrives at once, so the oldest is the least likely to be one.
    const [oldest = incoming] = arriving
    arriving.delete(oldest)
    if (!oldest.complete) oldest.destroy()
  }

  return {
    /** Returns false if the request would only queue and time out. The liveness check is always answered. */
    take(incoming: IncomingMessage, path: string): boolean {
      if (path === '/healthz') return true
      if (taken.size >= max) return false
      if (path.startsWith('/webhooks/')) awaitBody(incoming)
      else if (path !== '/readyz') taken.add(incoming)
      return true
    },
    release(incoming: IncomingMessage): void {
      taken.delete(incoming)
      arriving.delete(incoming)
    },
  }
}
