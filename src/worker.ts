import { readConfig } from './base/config.ts'
import { chooseRequestId } from './base/http/request-id.ts'
import { createApp } from './core/app.ts'
import type { MembersOf } from './core/library.ts'
import { type SupabaseClients, supabase } from './features/supabase/feature.ts'
import { allFeatures, chosenFeatures, type EveryFeature } from './platform/all-features.ts'
import {
  createWorkerRuntime,
  runCron,
  type WorkerContext,
  type WorkerEnv,
} from './platform/workers/runtime.ts'
import * as core from './worker-core.ts'

export * from './core/exports.ts'

export interface WorkerAuthSync extends core.WorkerAuthSync, MembersOf<EveryFeature>, SupabaseClients {}

/** The library with every feature, for a Worker of your own. */
export function createAuthSync(options: Omit<core.WorkerOptions, 'features'>): WorkerAuthSync {
  return core.createAuthSync<EveryFeature | typeof supabase>({
    ...options,
    features: [...allFeatures, supabase],
  })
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
