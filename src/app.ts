import type { OpenAPIHono } from '@hono/zod-openapi'
import { adminRoutes } from './admin/routes.ts'
import { consoleRoutes } from './console/routes.ts'
import { Problem } from './errors.ts'
import { healthRoutes } from './health/routes.ts'
import { createRouter } from './http/contract.ts'
import { logRequests } from './http/log-requests.ts'
import { problemResponse } from './http/problem-response.ts'
import { openApiRoutes } from './openapi/routes.ts'
import { scopes } from './scope.ts'
import type { Services } from './services.ts'
import { businessSurface, clientSurface } from './surfaces.ts'
import { webhookRoutes } from './webhooks/routes.ts'

export function createApp(services: Services): OpenAPIHono {
  const app = createRouter()
  if (services.config.logLevel === 'debug') app.use(logRequests(services))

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
