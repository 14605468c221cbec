import { createRouter } from '../../base/http/contract.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Feature, Services } from '../../core/services.ts'
import { ownerlessFindings } from './all-companies.ts'
import { allCompaniesRoutes } from './all-companies-routes.ts'
import { claimRoutes, issueClaimRoutes } from './claim-routes.ts'
import { purgeClaims } from './claims.ts'
import { companyRoutes } from './company-routes.ts'
import { customerRoutes } from './customer-routes.ts'
import { dossier } from './dossier.ts'
import { invitationRoutes } from './invitation-routes.ts'
import { purgeInvitations } from './invitations.ts'
import { companiesLibrary } from './library.ts'
import { linkRoutes } from './link-routes.ts'
import { memberRoutes } from './member-routes.ts'
import { mergeRoutes } from './merge-routes.ts'
import { operatorLinkRoutes } from './operator-link-routes.ts'
import { operatorRoutes } from './operator-routes.ts'
import { ownCustomerRoutes } from './own-customer-routes.ts'
import { ownInvitationRoutes } from './own-invitation-routes.ts'
import { purgePersonLocks } from './person-lock.ts'

export type { FullCompany, FullCustomer, ListedCompany } from './all-companies-routes.ts'
export { type Customer, listCustomers } from './customers.ts'
export type { CustomerEnv } from './library.ts'
export { lockAs, type Staff } from './membership.ts'
export { type MemberEnv, roleGuard } from './role-guard.ts'
export { customerFilter, customerPhone, inCompany } from './schemas.ts'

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
