import { AsyncLocalStorage } from 'node:async_hooks'
import { type Config, ConfigError } from '../../base/config.ts'
import { connect, type Database, type DriverOptions } from '../../base/db/connect.ts'
import { MB } from '../../base/http/limit-body.ts'
import { registerAll } from '../../core/events/subscribers.ts'
import { runRound } from '../../core/schedule.ts'
import { createServices, type Feature, type Services } from '../../core/services.ts'

export interface WorkerEnv {
  HYPERDRIVE?: { connectionString: string }
}

export interface WorkerContext {
  waitUntil(work: Promise<unknown>): void
}

export interface WorkerRuntime {
  services: Services
  /** Runs one request or cron event with its own database client, which is closed after all deferred work. */
  invoke<T>(context: WorkerContext, work: () => Promise<T>): Promise<T>
  /**
   * Uses the current request's database client. Outside a request, it opens a client and closes it
   * afterwards.
   */
  connected<T>(work: () => Promise<T>): Promise<T>
  /** Like `invoke`, but keeps the database client open while a file download is still streaming. */
  respond(context: WorkerContext, handle: () => Response | Promise<Response>): Promise<Response>
}

/**
 * Keys and verified tokens are cached for the isolate's life. Database connections are not, because Workers
 * ties each socket to one request.
 */
export function createWorkerRuntime(
  env: WorkerEnv,
  config: Config,
  features: readonly Feature[],
  options?: DriverOptions,
): WorkerRuntime {
  const invocations = new AsyncLocalStorage<{ db?: Database; deferred: Promise<unknown>[] }>()

  function current() {
    const invocation = invocations.getStore()
    if (!invocation) throw new Error('No request is in progress: the connection middleware must come first')
    return invocation
  }

  function open(): Database {
    if (!env.HYPERDRIVE) throw new ConfigError(['HYPERDRIVE is not bound; see wrangler.toml'])
    // A Worker may have six connections open at once, and calls to Auth need one of them.
    return connect(
      env.HYPERDRIVE.connectionString,
      { poolSize: 4, pooler: 'none', isHyperdrive: true },
      options,
    )
  }

  // On Workers the caller controls X-Forwarded-For, so ignore any TRUSTED_PROXY_HOPS that was set for Node.
  const services = createServices({ ...config, trustedProxyHops: 0 }, features, {
    database: () => (current().db ??= open()),
    fetch: (input, init) => fetch(input, init),
    now: () => Date.now(),
    writeLog: (line) => console.log(line),
    waitUntil: (work) => current().deferred.push(work),
    peerAddress: (request) => request.headers.get('cf-connecting-ip') ?? undefined,
    tokenRoom: 8 * MB,
    importLimits: { bytes: 4 * MB, rows: 20_000, memory: 56 * MB },
  })

  function invoke<T>(context: WorkerContext, work: () => Promise<T>): Promise<T> {
    return invocations.run({ deferred: [] }, () => {
      // A Worker cannot reach the database at start-up, so its first request or cron event registers
      // subscribers.
      if (services.subscriptions.some(({ isRegistered }) => !isRegistered))
        services.defer('registration', registerAll(services))
      const result = work()
      // Registered now, so that the work gets to release what it holds even if the caller hangs up.
      context.waitUntil(result.then(finish, finish))
      return result
    })
  }

  async function finish(): Promise<void> {
    const invocation = current()
    while (invocation.deferred.length > 0) await Promise.allSettled(invocation.deferred.splice(0))
    await invocation.db?.$client.end({ timeout: 5 })
  }

  function respond(context: WorkerContext, handle: () => Response | Promise<Response>): Promise<Response> {
    return invoke(context, async () => {
      const response = await handle()
      if (!response.body || !response.headers.has('content-disposition')) return response
      const { readable, writable } = new TransformStream()
      current().deferred.push(response.body.pipeTo(writable))
      return new Response(readable, response)
    })
  }

  async function connected<T>(work: () => Promise<T>): Promise<T> {
    if (invocations.getStore()) return work()
    let finished: Promise<unknown> | undefined
    return invoke({ waitUntil: (rest) => (finished = rest) }, work).finally(() => finished)
  }

  return { services, invoke, respond, connected }
}

/** The work of one cron event. Reconcile stays within the free plan's 50 subrequests, since a refused call would fail its run. */
export const runCron = (services: Services, seconds?: number): Promise<void> =>
  runRound(services, seconds, { maxCalls: 30 })
