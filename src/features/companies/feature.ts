import { createRouter } from '../../base/http/contract.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Feature, Services } from '../../core/services.ts'
import { ownerlessFindings } from './all-companies.ts'
import { allCompaniesRoutes } from './all-companies-routes.ts'
import { companyRoutes } from './company/company-routes.ts'
import { customerRoutes } from './customers/customer-routes.ts'
import { mergeRoutes } from './customers/merge-routes.ts'
import { dossier } from './dossier.ts'
import { invitationRoutes } from './invitations/invitation-routes.ts'
import { purgeInvitations } from './invitations/invitations.ts'
import { ownInvitationRoutes } from './invitations/own-invitation-routes.ts'
import { companiesLibrary } from './library.ts'
import { claimRoutes, issueClaimRoutes } from './links/claim-routes.ts'
import { purgeClaims } from './links/claims.ts'
import { linkRoutes } from './links/link-routes.ts'
import { operatorLinkRoutes } from './links/operator-link-routes.ts'
import { ownCustomerRoutes } from './links/own-customer-routes.ts'
import { purgePersonLocks } from './links/person-lock.ts'
import { memberRoutes } from './members/member-routes.ts'
import { operatorRoutes } from './operator-routes.ts'

export type { FullCompany, FullCustomer, ListedCompany } from './all-companies-routes.ts'
export { actorOf, holdCompany, lockMemberWithRole, requireRole, type Staff } from './company/membership.ts'
export { type MemberEnv, roleGuard } from './company/role-guard.ts'
export { type Customer, listCustomers } from './customers/customers.ts'
export { undoLinksByEmail } from './customers/undo-links.ts'
export type { CustomerEnv } from './library.ts'
export { prepareLock } from './links/person-lock.ts'
export { customerFilter, customerPhone, inCompany } from './schemas.ts'
export { aliases } from './tables.ts'

/** Companies with their members, invitations and customer records. */
export const companies = {
  name: 'companies' as const,
  tables: ['company', 'company_member', 'company_customer', 'company_invitation'].map(
    (name) => `companies.${name}`,
  ),
  routes: {
    business: (services: Services) =>
      createRouter<UserEnv>()
        .route('/', companyRoutes(services))
        .route('/', memberRoutes(services))
        .route('/', invitationRoutes(services))
        .route('/', ownInvitationRoutes(services))
        .route('/', mergeRoutes(services))
        .route('/', customerRoutes(services))
        .route('/', linkRoutes(services))
        .route('/', issueClaimRoutes(services)),
    client: (services: Services) =>
      createRouter<UserEnv>().route('/', ownCustomerRoutes(services)).route('/', claimRoutes(services)),
    operator: (services: Services) =>
      createRouter<OperatorEnv>()
        .route('/', operatorRoutes(services))
        .route('/', operatorLinkRoutes(services))
        .route('/', allCompaniesRoutes(services)),
  },
  dossier,
  chores: { purgeInvitations, purgeClaims, purgePersonLocks },
  findings: ownerlessFindings,
  library: companiesLibrary,
} satisfies Feature
