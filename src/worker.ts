import type { MiddlewareHandler } from 'hono'
import type { DriverOptions } from './base/db/connect.ts'
import { chooseRequestId } from './base/http/request-id.ts'
import { createApp } from './core/app.ts'
import { createLibrary, type Library, type LibraryOptions } from './core/library.ts'
import { runCron } from './platform/workers/cron.ts'
import { createWorkerRuntime, type WorkerContext, type WorkerEnv } from './platform/workers/runtime.ts'

export interface WorkerAuthSync extends Library {
  /** Comes before the guards and the routes. It gives each request its own database client. */
  connection: MiddlewareHandler
  /** Does the same for work outside a request, such as `readEvents` in a cron event. */
  withConnection<T>(context: WorkerContext, work: () => Promise<T>): Promise<T>
  /** The handler for a cron trigger of once a minute. */
  scheduled(event: unknown, env: unknown, context: WorkerContext): Promise<void>
}

/** The library, for a Worker of your own. */
export function createAuthSync(
  options: LibraryOptions & { env: object; database?: DriverOptions },
): WorkerAuthSync {
  const { services, invoke, respond } = createWorkerRuntime(options.env, options.database)
  return {
    ...createLibrary(services, options),
    connection: (c, next) =>
      respond(c.executionCtx, () => next().then(() => c.res)).then((response) => {
        if (response !== c.res) c.res = response
      }),
    withConnection: invoke,
    scheduled: (_event, _env, context) => invoke(context, () => runCron(services)),
  }
}

let service: ReturnType<typeof start> | undefined

function start(env: WorkerEnv) {
  const runtime = createWorkerRuntime(env)
  return { ...runtime, app: createApp(runtime.services) }
}

/** The whole service as a Worker. */
export default {
  fetch(request: Request, env: WorkerEnv, context: WorkerContext): Promise<Response> {
    service ??= start(env)
    const { app, respond } = service
    return respond(context, async () => {
      const requestId = chooseRequestId(request.headers.get('x-request-id'))
      const response = await app.fetch(request, { requestId })
      response.headers.set('X-Request-Id', requestId)
      response.headers.set('Cache-Control', 'no-store')
      return response
    })
  },

  scheduled(_event: unknown, env: WorkerEnv, context: WorkerContext): Promise<void> {
    service ??= start(env)
    const { services, invoke } = service
    return invoke(context, () => runCron(services))
  },
}
