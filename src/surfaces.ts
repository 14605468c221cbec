import { createRouter } from './base/http/contract.ts'
import { allowOrigins } from './base/http/cors.ts'
import type { Scope } from './base/scope.ts'
import { guard, type UserEnv } from './core/guard/guard.ts'
import type { Services } from './core/services.ts'
import { companyRoutes } from './features/companies/company-routes.ts'
import { customerRoutes } from './features/companies/customer-routes.ts'
import { invitationRoutes } from './features/companies/invitation-routes.ts'
import { linkRoutes } from './features/companies/link-routes.ts'
import { memberRoutes } from './features/companies/member-routes.ts'
import { ownCustomerRoutes } from './features/companies/own-customer-routes.ts'
import { importRoutes } from './features/import/routes.ts'
import { accountRoutes } from './features/me/account-routes.ts'
import { avatarRoutes } from './features/me/avatar-routes.ts'
import { exportRoutes } from './features/me/export-routes.ts'
import { sessionRoutes } from './features/me/session-routes.ts'
import { directoryRoutes } from './features/profiles/directory-routes.ts'
import { ownProfileRoutes } from './features/profiles/own-routes.ts'
import { recordsAppendix } from './features/records/dossier.ts'
import type { WithLevel } from './features/records/levels.ts'
import { ownRecordRoutes } from './features/records/own-routes.ts'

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
