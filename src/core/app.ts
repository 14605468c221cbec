import { Hono } from 'hono'
import { Problem } from '../base/errors.ts'
import { allowOrigins } from '../base/http/cors.ts'
import { logRequests } from '../base/http/log-requests.ts'
import { problemResponse } from '../base/http/problem-response.ts'
import type { Scope } from '../base/scope.ts'
import type { Router } from './feature.ts'
import { guard } from './guard/guard.ts'
import { limitCaller } from './guard/limit-caller.ts'
import { healthRoutes } from './health.ts'
import type { Services } from './services.ts'
import { webhookRoutes } from './webhooks/routes.ts'

/** Only paths that a feature has routes under are guarded: an app may keep its own routes beside them. */
function mountSurface(app: Router, services: Services, scope: Scope): void {
  const base = `/api/${scope}`
  const routers = services.features.flatMap(({ routes }) =>
    [routes?.user?.(services) ?? [], routes?.[scope]?.(services) ?? []].flat(),
  )
  const { corsOrigins } = services.project(scope).config
  if (corsOrigins.length > 0) app.use(`${base}/*`, allowOrigins(corsOrigins))

  const firstSegments = new Set(
    routers.flatMap((router) => router.routes.map(({ path }) => path.split('/')[1])),
  )
  // A router's own middleware, or a path that begins with a parameter, can match every path under the prefix.
  const reachesAll = [...firstSegments].some((segment) => !segment || /^[*:]/.test(segment))
  for (const path of reachesAll ? [''] : [...firstSegments].map((segment) => `/${segment}`)) {
    app.use(`${base}${path}/*`, guard(services, { scopes: [scope] }))
  }
  const limit = limitCaller(services, (c) => `${scope} ${c.get('user').id}`)
  // Route by route, so that an app's own routes beside ours are not limited. GET /me costs nothing after the guard.
  const limited = new Map(
    routers.flatMap(({ routes }) => routes.map((route) => [`${route.method} ${route.path}`, route])),
  )
  limited.delete('GET /me')
  for (const { method, path } of limited.values()) if (method !== 'ALL') app.on(method, base + path, limit)
  for (const router of routers) app.route(base, router)
}

/** Puts every route on `app`. */
export function createApp(services: Services, app: Router = new Hono()): Hono {
  const { config, features, log, now } = services
  if (config.logLevel === 'debug') app.use(logRequests(log, now))

  app.route('/', healthRoutes(services))
  for (const scope of config.scopes) {
    mountSurface(app, services, scope)
    app.route(`/webhooks/${scope}`, webhookRoutes(services.lanes.webhooks, scope))
  }
  for (const { routes } of features) if (routes?.open) app.route('/', routes.open(services))

  app.onError((error, c) => problemResponse(c, error, log))
  app.notFound((c) => problemResponse(c, new Problem('not_found'), log))
  return app
}
