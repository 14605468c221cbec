import type { OpenAPIHono } from '@hono/zod-openapi'
import { Problem } from '../base/errors.ts'
import { createRouter } from '../base/http/contract.ts'
import { logRequests } from '../base/http/log-requests.ts'
import { problemResponse } from '../base/http/problem-response.ts'
import { scopes } from '../base/scope.ts'
import { adminRoutes } from '../features/admin/routes.ts'
import { consoleRoutes } from '../features/console/routes.ts'
import { openApiRoutes } from '../features/docs/routes.ts'
import { recordsAppendix } from '../features/records/dossier.ts'
import { createLevels } from '../features/records/levels.ts'
import { adminRecordRoutes } from '../features/records/operator-routes.ts'
import { businessSurface, clientSurface } from '../surfaces.ts'
import { healthRoutes } from './health.ts'
import type { Services } from './services.ts'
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
