import type { OpenAPIHono } from '@hono/zod-openapi'
import { adminRoutes } from './admin/routes.ts'
import { consoleRoutes } from './console/routes.ts'
import { Problem } from './errors.ts'
import { healthRoutes } from './health/routes.ts'
import { createRouter } from './http/contract.ts'
import { logRequests } from './http/log-requests.ts'
import { problemResponse } from './http/problem-response.ts'
import { openApiRoutes } from './openapi/routes.ts'
import { adminRecordRoutes } from './records/admin-routes.ts'
import { recordsAppendix } from './records/appendix.ts'
import { createLevels } from './records/levels.ts'
import { scopes } from './scope.ts'
import type { Services } from './services.ts'
import { businessSurface, clientSurface } from './surfaces.ts'
import { webhookRoutes } from './webhooks/routes.ts'

export function createApp(services: Services, withLevel = createLevels()): OpenAPIHono {
  const app = createRouter()
  if (services.config.logLevel === 'debug') app.use(logRequests(services))

  app.route('/', healthRoutes(services))
  app.route('/api/business', businessSurface(services, withLevel))
  app.route('/api/client', clientSurface(services, withLevel))
  app.route(
    '/api/admin',
    adminRoutes(services, recordsAppendix(withLevel)).route('/', adminRecordRoutes(services, withLevel)),
  )
  app.route('/', consoleRoutes(services))
  app.route('/', openApiRoutes(app))
  for (const scope of scopes) app.route(`/webhooks/${scope}`, webhookRoutes(services, scope))

  app.onError((error, c) => problemResponse(c, error, services.log))
  app.notFound((c) => problemResponse(c, new Problem('not_found'), services.log))
  return app
}
