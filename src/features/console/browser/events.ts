import type { FullUser } from '../../admin/feature.ts'
import { type Child, h } from './dom.ts'
import { listPage } from './list.ts'
import type { Page, PageContext } from './page.ts'
import { type Columns, linkTo, shortId, when } from './parts.ts'

type Event = FullUser['events'][number]

export const actorOf = ({ type, id }: Event['actor']): Child => h('span', {}, type, id && [' ', shortId(id)])

function details({ data }: Event): Child {
  const parts = Object.entries(data).map(([key, value], index) => {
    const text = [value].flat().join(', ')
    return [index > 0 && '; ', `${key}: `, /^[\da-f-]{36}$/.test(text) ? shortId(text) : text]
  })
  return parts.length > 0 ? parts : null
}

/** On a user's own page, their id is left out. */
export function eventColumns({ features }: PageContext, shownUser?: string): Columns<Event> {
  function about({ userId, companyId, customerId }: Event): Child {
    const part = (noun: string, list: Parameters<typeof linkTo>[0], id: string | null) =>
      id &&
      h(
        'span',
        {},
        `${noun} `,
        list === 'users' || features.includes('companies') ? linkTo(list, id) : shortId(id),
      )
    const parts = [
      userId !== shownUser && part('user', 'users', userId),
      part('company', 'companies', companyId),
      part('customer', 'customers', customerId),
    ]
    return parts.some(Boolean)
      ? h(
          'span',
          'phrases',
          parts.map((one) => one && [one, ' ']),
        )
      : null
  }
  return {
    Event: (event) => h('code', {}, event.type),
    About: about,
    Details: details,
    By: ({ actor, userId }) => (actor.id === userId ? actor.type : actorOf(actor)),
    When: (event) => when(event.createdAt),
  }
}

export function eventsPage(context: PageContext): Promise<Page> {
  if (!context.query.has('order')) context.query.set('order', 'desc')
  return listPage(context, {
    title: 'Events',
    from: '/events',
    noun: ['event', 'events'],
    sorts: { When: 'createdAt' },
    whenEmpty: 'No events yet.',
    columns: eventColumns(context),
  })
}
