import { createRouter } from '../../base/http/contract.ts'
import { allowOrigins } from '../../base/http/cors.ts'
import type { Appendix } from '../../core/dossier.ts'
import type { Services } from '../../core/services.ts'
import { companyRoutes } from '../companies/operator-routes.ts'
import { manageRoutes } from './manage-routes.ts'
import { type OperatorEnv, operatorGuard } from './operator-guard.ts'
import { syncRoutes } from './sync-routes.ts'
import { userRoutes } from './user-routes.ts'

export function adminRoutes(services: Services, appendix: Appendix) {
  const router = createRouter<OperatorEnv>()
  const origins = services.config.superadmin?.corsOrigins ?? []
  if (origins.length > 0) router.use(allowOrigins(origins))
  router.use(operatorGuard(services))

  return router
    .route('/', userRoutes(services, appendix))
    .route('/', manageRoutes(services))
    .route('/', companyRoutes(services))
    .route('/', syncRoutes(services))
}
