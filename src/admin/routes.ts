import type { Appendix } from '../dossier/dossier.ts'
import { createRouter } from '../http/contract.ts'
import { allowOrigins } from '../http/cors.ts'
import type { Services } from '../services.ts'
import { companyRoutes } from './company-routes.ts'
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
