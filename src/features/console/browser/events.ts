import { eventTypes } from '../../../core/events/types.ts'
import type { FullUser } from '../../admin/feature.ts'
import { type Child, h } from './dom.ts'
import { select, type Values } from './form.ts'
import { listPage } from './list.ts'
import type { Page, PageContext } from './page.ts'
import { type Columns, linkTo, shortId, when } from './parts.ts'

type Event = FullUser['events'][number]

/** Operators have no shadow row, and so no page to link to. */
export const actorOf = ({ type, id }: Event['actor'], names: Values): Child =>
  id && type === 'user' && names[id]
    ? linkTo('users', id, names[id])
    : h('span', {}, type, id && [' ', names[id] ?? shortId(id)])

function readable(value: Event['data'][string]): string {
  if (typeof value !== 'object') return String(value)
  const parts = Array.isArray(value) ? value : Object.entries(value).map((entry) => entry.join(' '))
  return parts.join(', ') || 'none'
}

function details({ data }: Event): Child {
  const parts = Object.entries(data).map(([key, value], index) => {
    const text = readable(value)
    return [index > 0 && '; ', `${key}: `, /^[\da-f-]{36}$/.test(text) ? shortId(text) : text]
  })
  return parts.length > 0 ? parts : null
}

/** `shownUser` is the user whose page this is. Their name is left out of the About column. */
export function eventColumns(names: Values, shownUser?: string): Columns<Event> {
  function about({ userId, companyId, customerId }: Event): Child {
    const part = (noun: string, list: Parameters<typeof linkTo>[0], id: string | null) =>
      id &&
      h(
        'span',
        {},
        h('span', 'soft', `${noun} `),
        // An id has no name if its row was deleted or its feature is off. There is then no page to link to.
        id in names ? linkTo(list, id, names[id]) : shortId(id),
      )
    const parts = [
      userId !== shownUser && part(userId && userId in names ? 'user' : 'deleted user', 'users', userId),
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
    By: ({ actor, userId }) => (actor.id === userId ? actor.type : actorOf(actor, names)),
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
    always: { names: 'true' },
    filters: select('Type', 'type', {
      '': 'Any',
      ...Object.fromEntries(eventTypes.map((type) => [type, type])),
    }),
    columns: eventColumns,
  })
}
