import type { FullUser } from '../../admin/feature.ts'
import { type Child, h } from './dom.ts'
import { actorOf } from './events.ts'
import type { PageContext } from './page.ts'
import { badge, type Columns, card, cardWith, copyable, facts, table, when } from './parts.ts'
import { recordActions } from './record-actions.ts'
import { nameOf } from './users.ts'

/** Most apps use only some kinds of record, so a card with nothing to show and no button is left out. */
export function recordCards(user: FullUser, context: PageContext): Child {
  const { id, records, eventNames } = user
  const { terms, grants, externalIds, balances, ledgerEntries, referral } = records
  const { addGrant, revoke, changeBalance, setExternalId, forget } = recordActions(id, nameOf(user), context)
  const cardOf = <T>(title: string, rows: T[], columns: Columns<T>, add?: Child) =>
    (rows.length > 0 || add) && cardWith(title, add, table(rows, columns))

  return [
    cardOf(
      'Grants',
      grants,
      {
        Key: (grant) => grant.key,
        Kind: (grant) => grant.kind,
        By: (grant) => actorOf(grant.grantedBy, eventNames),
        Granted: (grant) => when(grant.grantedAt),
        State: ({ revokedAt }) =>
          revokedAt ? h('span', {}, 'Revoked ', when(revokedAt)) : badge('Active', 'good'),
        '': (grant) => !grant.revokedAt && revoke(grant),
      },
      addGrant,
    ),
    cardOf(
      'Balances',
      balances,
      {
        Ledger: ({ ledger }) => h('a', { href: `#/ledgers?${new URLSearchParams({ ledger })}` }, ledger),
        Available: (balance) => balance.available,
        Earned: (balance) => balance.earned,
        Used: (balance) => balance.used,
        Level: (balance) => balance.level,
      },
      changeBalance,
    ),
    cardOf('Latest entries', ledgerEntries.slice(-20).reverse(), {
      Ledger: (entry) => entry.ledger,
      Amount: (entry) => entry.amount,
      Reference: (entry) => entry.idempotencyKey,
      When: (entry) => when(entry.createdAt),
    }),
    cardOf('Terms', terms, {
      Version: (accepted) => accepted.version,
      Flow: (accepted) => accepted.flow,
      Address: (accepted) => accepted.ip,
      Accepted: (accepted) => when(accepted.acceptedAt),
    }),
    cardOf(
      'External ids',
      externalIds,
      {
        System: ({ system }) => system,
        Value: ({ value }) => copyable(value),
        '': forget,
      },
      setExternalId,
    ),
    referral &&
      card(
        'Referrals',
        facts({
          Code: copyable(referral.code),
          'Was referred': when(referral.referredAt),
          'Referred directly': referral.directCount,
          'In all': referral.totalCount,
        }),
      ),
  ]
}
