import { companyRoutes } from './companies/company-routes.ts'
import { customerRoutes } from './companies/customer-routes.ts'
import { invitationRoutes } from './companies/invitation-routes.ts'
import { linkRoutes } from './companies/link-routes.ts'
import { memberRoutes } from './companies/member-routes.ts'
import { ownCustomerRoutes } from './companies/own-customer-routes.ts'
import { exportRoutes } from './dossier/export-routes.ts'
import { guard, type UserEnv } from './guard/guard.ts'
import { createRouter } from './http/contract.ts'
import { allowOrigins } from './http/cors.ts'
import { importRoutes } from './import/routes.ts'
import { accountRoutes } from './me/account-routes.ts'
import { avatarRoutes } from './me/avatar-routes.ts'
import { sessionRoutes } from './me/session-routes.ts'
import { directoryRoutes } from './profiles/directory-routes.ts'
import { ownProfileRoutes } from './profiles/own-routes.ts'
import { recordsAppendix } from './records/appendix.ts'
import type { WithLevel } from './records/levels.ts'
import { ownRecordRoutes } from './records/own-routes.ts'
import type { Scope } from './scope.ts'
import type { Services } from './services.ts'

/** What the two surfaces share. Only our own paths are guarded: an app may keep its routes beside them. */
function surface(services: Services, withLevel: WithLevel, scope: Scope, guarded: string[]) {
  const router = createRouter<UserEnv>()
  const { corsOrigins } = services.config[scope]
  if (corsOrigins.length > 0) router.use(allowOrigins(corsOrigins))
  for (const path of ['/me/*', '/profiles/*', ...guarded]) router.use(path, guard(services, scope))

  return router
    .route('/', accountRoutes(services))
    .route('/', avatarRoutes(services))
    .route('/', sessionRoutes(services))
    .route('/', ownProfileRoutes(services))
    .route('/', exportRoutes(services, recordsAppendix(withLevel)))
    .route('/', ownRecordRoutes(services, withLevel))
    .route('/', directoryRoutes(services))
}

export function clientSurface(services: Services, withLevel: WithLevel) {
  return surface(services, withLevel, 'client', []).route('/', ownCustomerRoutes(services))
}

export function businessSurface(services: Services, withLevel: WithLevel) {
  return (
    surface(services, withLevel, 'business', ['/companies/*', '/invitations/*'])
      .route('/', companyRoutes(services))
      .route('/', memberRoutes(services))
      .route('/', invitationRoutes(services))
      // Before the customer routes, whose {id} would take "export".
      .route('/', importRoutes(services))
      .route('/', customerRoutes(services))
      .route('/', linkRoutes(services))
  )
}
