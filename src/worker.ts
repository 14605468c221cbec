import { readConfig } from './base/config.ts'
import { chooseRequestId } from './base/http/request-id.ts'
import { createApp } from './core/app.ts'
import type { MembersOf } from './core/library.ts'
import type { Feature } from './core/services.ts'
import type { SupabaseClients } from './features/supabase/feature.ts'
import { chosenFeatures, type EveryFeature } from './platform/all-features.ts'
import { type LibraryWith, withOurFeatures } from './platform/main-features.ts'
import {
  createWorkerRuntime,
  runCron,
  type WorkerContext,
  type WorkerEnv,
} from './platform/workers/runtime.ts'
import * as core from './worker-core.ts'

export * from './core/exports.ts'

export interface WorkerAuthSync extends core.WorkerAuthSync, MembersOf<EveryFeature>, SupabaseClients {}

/** The library for a Worker of your own. It has every feature, unless `features` chooses among ours. */
export function createAuthSync<const F extends Feature>(
  options: core.WorkerOptions<F> & { features: readonly F[] },
): LibraryWith<F, WorkerAuthSync, core.WorkerAuthSync>
export function createAuthSync(options: core.WorkerOptions<never>): WorkerAuthSync
export function createAuthSync(options: core.WorkerOptions): core.WorkerAuthSync {
  return core.createAuthSync({ ...options, features: withOurFeatures(options.features) })
}

let service: ReturnType<typeof start> | undefined

function start(env: WorkerEnv) {
  const runtime = createWorkerRuntime(env, readConfig(env), chosenFeatures(env))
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
