import type { FullUser } from '../../admin/feature.ts'
import { segment } from './api.ts'
import { input } from './form.ts'
import { listPage } from './list.ts'
import type { Page, PageContext } from './page.ts'
import { linkTo } from './parts.ts'

type Place = FullUser['records']['balances'][number] & { userId: string; globalName: string | null }

export function leaderboardPage(context: PageContext): Promise<Page> {
  const ledger = context.query.get('ledger')
  return listPage<Place>(context, {
    title: 'Ledgers',
    from: ledger && `/ledgers/${segment(ledger)}/leaderboard`,
    noun: ['balance', 'balances'],
    whenEmpty: 'Name a ledger to see who has earned the most in it.',
    filters: input('Ledger', 'ledger', {
      type: 'search',
      required: true,
      pattern: String.raw`\w[\w.:\-]{0,63}`,
      title: 'Letters, digits, dots, colons, hyphens or underscores',
    }),
    columns: {
      User: (place) => linkTo('users', place.userId, place.globalName),
      Earned: (place) => place.earned,
      Used: (place) => place.used,
      Available: (place) => place.available,
      Level: (place) => place.level,
    },
  })
}
