import type { Feature, Services } from '../../core/services.ts'
import { dossier } from './dossier.ts'
import { recordsLibrary } from './library.ts'
import { operatorRoutes } from './operator-routes.ts'
import { ownRecordRoutes } from './own-routes.ts'

/** Terms, grants, external ids, balances and referrals. */
export const records = {
  name: 'records' as const,
  tables: ['terms_acceptance', 'user_grant', 'external_id', 'balance', 'ledger_entry', 'referral'].map(
    (name) => `users.${name}`,
  ),
  routes: { user: ownRecordRoutes, operator: operatorRoutes },
  dossier,
  library: (services: Services) => ({ records: recordsLibrary(services) }),
} satisfies Feature
