import { createRouter } from '../../base/http/contract.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Feature, Services } from '../../core/services.ts'
import { accountRoutes } from './account-routes.ts'
import { avatarRoutes } from './avatar-routes.ts'
import { exportRoutes } from './export-routes.ts'
import { sessionRoutes } from './session-routes.ts'

/** `/me`, with the avatar, the sessions and the export. */
export const me = {
  name: 'me' as const,
  routes: {
    user: (services: Services) =>
      createRouter<UserEnv>()
        .route('/', accountRoutes(services))
        .route('/', avatarRoutes(services))
        .route('/', sessionRoutes(services))
        .route('/', exportRoutes(services)),
  },
} satisfies Feature
