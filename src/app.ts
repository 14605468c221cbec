import type { OpenAPIHono } from '@hono/zod-openapi'
import type { MiddlewareHandler } from 'hono'
import { adminRoutes } from './admin/routes.ts'
import { consoleRoutes } from './console/routes.ts'
import { Problem } from './errors.ts'
import { healthRoutes } from './health/routes.ts'
import { createRouter } from './http/contract.ts'
import { eachRequest } from './http/each-request.ts'
import { problemResponse } from './http/problem-response.ts'
import { openApiRoutes } from './openapi/routes.ts'
import { scopes } from './scope.ts'
import type { Services } from './services.ts'
import { businessSurface, clientSurface } from './surfaces.ts'
import { webhookRoutes } from './webhooks/routes.ts'

/** Every route, behind `first`. An app that mounts them brings its own first middleware, or none. */
export function createRoutes(services: Services, ...first: MiddlewareHandler[]): OpenAPIHono {
  const app = createRouter()
  for (const middleware of first) app.use(middleware)

  app.route('/', healthRoutes(services))
  app.route('/api/business', businessSurface(services))
  app.route('/api/client', clientSurface(services))
  app.route('/api/admin', adminRoutes(services))
  app.route('/', consoleRoutes(services))
  app.route('/', openApiRoutes(app))
  for (const scope of scopes) app.route(`/webhooks/${scope}`, webhookRoutes(services, scope))

  app.onError((error, c) => problemResponse(c, error, services.log))
  app.notFound((c) => problemResponse(c, new Problem('not_found'), services.log))
  return app
}

/** The whole service. */
export function createApp(services: Services): OpenAPIHono {
  return createRoutes(services, eachRequest(services))
}
