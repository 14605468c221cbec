import { getHeapStatistics } from 'node:v8'
import type { Context } from 'hono'
import type { Config } from '../../base/config.ts'
import type { Database } from '../../base/db/connect.ts'
import { MB } from '../../base/http/limit-body.ts'
import { createServices, type Feature, type Platform, type Services } from '../../core/services.ts'

export interface Runtime {
  services: Services
  /** Waits for the work that outlasts its response. */
  settle(): Promise<void>
  /** Waits for deferred work, then closes the pool. */
  close(): Promise<void>
}

/** Node's, Deno's and Bun's servers each pass the peer's address in the second argument of `fetch`. */
function peerAddress(request: Request, server: unknown): string | undefined {
  const env: Context['env'] = server
  return (
    env?.incoming?.socket?.remoteAddress ?? env?.remoteAddr?.hostname ?? env?.requestIP?.(request)?.address
  )
}

/**
 * The heap, less 88 MB for everything else. V8's limit includes the young generation, which keeps nothing for long.
 * That has 24 MB in `auth-sync serve`, and up to 192 MB elsewhere, so a limit of 280 to 448 MB may be a 256 MB heap.
 */
function importMemory(): number {
  const limit = getHeapStatistics().heap_size_limit / MB
  return Math.max(Math.min(limit - 24, 256) - 88, limit - 192 - 88, 16) * MB
}

/** The services of a long-lived process, around one pool. */
export function createRuntime(
  config: Config,
  db: Database,
  features: readonly Feature[],
  { waitUntil, ...overrides }: Partial<Platform> = {},
): Runtime {
  const deferred = new Set<Promise<void>>()
  const services = createServices(config, features, {
    database: () => db,
    fetch: (input, init) => fetch(input, init),
    now: () => Date.now(),
    writeLog: (line) => console.log(line),
    waitUntil(work) {
      deferred.add(work)
      void work.then(() => deferred.delete(work))
      try {
        waitUntil?.(work)
      } catch {
        // Next.js's `after` throws outside a request. No response is about to freeze the process then.
      }
    },
    peerAddress,
    tokenRoom: 48 * MB,
    importLimits: {
      bytes: 20 * MB,
      rows: 200_000,
      get memory() {
        return importMemory()
      },
    },
    ...overrides,
  })

  async function settle(): Promise<void> {
    while (deferred.size > 0) await Promise.all(deferred)
  }

  return {
    services,
    settle,
    async close() {
      await settle()
      await db.$client.end({ timeout: 5 })
    },
  }
}
