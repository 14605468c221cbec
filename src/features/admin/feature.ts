import { createRouter } from '../../base/http/contract.ts'
import { allowOrigins } from '../../base/http/cors.ts'
import { traceRequests } from '../../base/http/log-requests.ts'
import type { Router } from '../../core/feature.ts'
import { limitCaller } from '../../core/guard/limit-caller.ts'
import type { Feature, Services } from '../../core/services.ts'
import { manageRoutes } from './manage-routes.ts'
import { operatorGuard } from './operator-guard.ts'
import { reconcileRoutes } from './reconcile-routes.ts'
import { subscriberRoutes } from './subscriber-routes.ts'
import { syncRoutes } from './sync-routes.ts'
import { userRoutes } from './user-routes.ts'

export type { Preview } from './reconcile-routes.ts'
export type { Status } from './status.ts'
export type { FullUser } from './user-routes.ts'

function adminRoutes(services: Services): Router {
  const router: Router = createRouter()
  const origins = services.config.superadmin?.corsOrigins ?? []
  if (origins.length > 0) router.use('/api/admin/*', allowOrigins(origins))
  router.use('/api/admin/*', traceRequests, operatorGuard(services))
  router.use(
    '/api/admin/*',
    limitCaller(services, (c) => `operator ${c.get('operator').id ?? 'key'}`),
  )

  const others = services.features.flatMap(({ routes }) => routes?.operator ?? [])
  for (const routes of [userRoutes, manageRoutes, syncRoutes, reconcileRoutes, subscriberRoutes, ...others])
    router.route('/api/admin', routes(services))
  return router
}

/** The operators' API, with every other feature's routes for operators. */
export const admin = { name: 'admin' as const, routes: { open: adminRoutes } } satisfies Feature
