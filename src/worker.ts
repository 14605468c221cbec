import { createApp } from './app.ts'
import { runCron } from './workers/cron.ts'
import { createWorkerRuntime, type WorkerContext, type WorkerEnv } from './workers/runtime.ts'

let service: ReturnType<typeof start> | undefined

function start(env: WorkerEnv) {
  const runtime = createWorkerRuntime(env)
  return { ...runtime, app: createApp(runtime.services) }
}

export default {
  fetch(request: Request, env: WorkerEnv, context: WorkerContext): Promise<Response> {
    service ??= start(env)
    const { app, respond } = service
    return respond(context, () => app.fetch(request, env))
  },

  scheduled(_event: unknown, env: WorkerEnv, context: WorkerContext): Promise<void> {
    service ??= start(env)
    const { services, invoke } = service
    return invoke(context, () => runCron(services))
  },
}
