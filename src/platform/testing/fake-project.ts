import { Hono } from 'hono'
import { adminRoutes } from './admin-routes.ts'
import { authRoutes } from './auth-routes.ts'
import { listen } from './listen.ts'
import { createProjectState, type ProjectState } from './project-state.ts'
import { storageRoutes } from './storage-routes.ts'

export interface FakeProject extends ProjectState {
  env: Record<string, string>
  close(): Promise<void>
}

/** Starts an in-memory Supabase Auth and Storage, with real HTTP and real keys. Tests can inject failures. */
export async function startFakeProject(name: string, now: () => number = Date.now): Promise<FakeProject> {
  const project = await createProjectState(name, now)
  const app = new Hono()
  app.use(async (c, next) => {
    const call = `${c.req.method} ${c.req.path}`
    project.calls.push(call)
    c.header('Date', new Date(now()).toUTCString())
    const fault = await project.fault?.(call)
    if (fault instanceof Response) return fault
    if (fault === 'hang') await new Promise((resolve) => c.req.raw.signal.addEventListener('abort', resolve))
    if (fault) return c.json({ message: 'Injected fault' }, fault === 'hang' ? 504 : fault)
    if (c.req.path.endsWith('/jwks.json')) return next()
    const keyAsBearer = c.req.header('authorization')?.includes('sb_secret_')
    if (c.req.header('apikey') !== project.secretKey || keyAsBearer)
      return c.json({ message: 'Invalid API key' }, 401)
    return next()
  })
  app.route('/', authRoutes(project))
  app.route('/', adminRoutes(project, now))
  app.route('/', storageRoutes(project))

  // Do not replace the global Request and Response, which the app under test also uses.
  const { url, close } = await listen(app.fetch, 0, { overrideGlobalObjects: false })
  const prefix = name.toUpperCase()
  return Object.assign(project, {
    url,
    close,
    env: {
      [`${prefix}_SUPABASE_URL`]: url,
      [`${prefix}_SUPABASE_SECRET_KEY`]: project.secretKey,
      [`${prefix}_WEBHOOK_SECRET`]: project.webhookSecret,
      [`${prefix}_WEBHOOK_BEARER`]: project.webhookBearer,
    },
  })
}
