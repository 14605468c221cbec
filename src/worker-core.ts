import type { MiddlewareHandler } from 'hono'
import { type CodeSettings, readLibraryConfig } from './base/config.ts'
import type { DriverOptions } from './base/db/connect.ts'
import { createLibrary, type Library, type MembersOf } from './core/library.ts'
import type { Feature } from './core/services.ts'
import { createWorkerRuntime, runCron, type WorkerContext } from './platform/workers/runtime.ts'

export * from './core/exports.ts'

export interface WorkerOptions<F extends Feature = Feature> extends CodeSettings {
  env: object
  database?: DriverOptions
  /** From `supabase-auth-sync/features`, or your own. None by default. */
  features?: readonly F[]
}

export interface WorkerAuthSync extends Library {
  /** Comes before the guards and the routes. It gives each request its own database client. */
  connection: MiddlewareHandler
  /** Does the same for work outside a request, such as `readEvents` in a cron event. */
  withConnection<T>(context: WorkerContext, work: () => Promise<T>): Promise<T>
  /** The handler for a cron trigger of once a minute. */
  scheduled(event: unknown, env: unknown, context: WorkerContext): Promise<void>
}

/** The library, for a Worker of your own. */
export function createAuthSync<F extends Feature = Feature>({
  env,
  database,
  features = [],
  ...options
}: WorkerOptions<F>): WorkerAuthSync & MembersOf<F> {
  const { services, invoke, respond, connected } = createWorkerRuntime(
    env,
    readLibraryConfig(env, options),
    features,
    database,
  )
  const library = createLibrary<F>(services)
  return {
    ...library,
    authenticate: (source, how) => connected(() => library.authenticate(source, how)),
    runSchedule: ({ seconds } = {}) => connected(() => runCron(services, seconds)),
    connection: (c, next) =>
      respond(c.executionCtx, () => next().then(() => c.res)).then((response) => {
        if (response !== c.res) c.res = response
      }),
    withConnection: invoke,
    scheduled: (_event, _env, context) => invoke(context, () => runCron(services)),
  }
}
