import type { Dossier } from '../../../core/dossier.ts'
import { type Child, h } from './dom.ts'
import { badge, card, facts, table, when } from './parts.ts'

/** Most apps use only some kinds of record, so those with nothing in them are left out. */
export function recordCards({ terms, grants, externalIds, balances, referral }: Dossier['records']): Child {
  const cardOf = <T>(title: string, rows: T[], columns: Record<string, (row: T) => Child>) =>
    rows.length > 0 && card(title, table(rows, columns))

  return [
    cardOf('Grants', grants, {
      Kind: (grant) => grant.kind,
      Key: (grant) => grant.key,
      By: ({ grantedBy }) => h('span', {}, `${grantedBy.type} `, h('code', {}, grantedBy.id)),
      Granted: (grant) => when(grant.grantedAt),
      State: ({ revokedAt }) =>
        revokedAt ? h('span', {}, 'Revoked ', when(revokedAt)) : badge('Active', 'good'),
    }),
    cardOf('Balances', balances, {
      Ledger: (balance) => balance.ledger,
      Available: (balance) => balance.available,
      Earned: (balance) => balance.earned,
      Used: (balance) => balance.used,
      Level: (balance) => balance.level,
    }),
    cardOf('Terms', terms, {
      Version: (accepted) => accepted.version,
      Flow: (accepted) => accepted.flow,
      Address: (accepted) => accepted.ip,
      Accepted: (accepted) => when(accepted.acceptedAt),
    }),
    cardOf('Outside ids', externalIds, { System: (id) => id.system, Value: (id) => h('code', {}, id.value) }),
    referral &&
      card(
        'Referrals',
        facts({
          Code: h('code', {}, referral.code),
          'Was referred': when(referral.referredAt),
          'Referred directly': referral.directCount,
          'In all': referral.totalCount,
        }),
      ),
  ]
}
