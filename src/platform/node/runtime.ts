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
    importLimits: { bytes: 20 * MB, rows: 200_000 },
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
