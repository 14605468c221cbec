import type { MiddlewareHandler } from 'hono'
import { readLibraryConfig } from './base/config.ts'
import type { DriverOptions } from './base/db/connect.ts'
import { createLibrary, type Library, type MembersOf } from './core/library.ts'
import { featuresOf, type LibraryOptions, warnOfUnknownOptions } from './core/options.ts'
import type { Feature } from './core/services.ts'
import { createWorkerRuntime, runCron, type WorkerContext } from './platform/workers/runtime.ts'

export * from './core/exports.ts'

export interface WorkerOptions<F extends Feature = Feature> extends LibraryOptions<F> {
  env: object
  database?: DriverOptions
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
export function createAuthSync<const F extends Feature = Feature>(
  options: WorkerOptions<F>,
): WorkerAuthSync & MembersOf<F> {
  const { env, database } = options
  const { services, invoke, respond, connected } = createWorkerRuntime(
    env,
    readLibraryConfig(env, options),
    featuresOf(options),
    database,
  )
  warnOfUnknownOptions(services.log, options)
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
