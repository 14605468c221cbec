import type * as z from 'zod'
import type { adminUserSchema } from '../../../core/sync/admin-user.ts'
import { get } from './api.ts'
import { h } from './dom.ts'
import type { Page, PageContext } from './page.ts'
import { badge, button, field, form, heading, table, when } from './parts.ts'

export type User = z.output<typeof adminUserSchema>

export const nameOf = (user: User) => user.globalName ?? user.email ?? user.phone ?? user.id
export const statusOf = (user: User) =>
  user.status === 'banned' ? badge('Banned', 'bad') : badge('Active', 'good')

/** The filters live in the address, so that Back and bookmarks work. */
function goTo(values: Record<string, string>): void {
  location.hash = `/users?${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`
}

function filters(query: URLSearchParams, scopes: string[]): Node {
  function select(name: string, options: Record<string, string>): Node {
    const choices = Object.entries(options).map(([value, text]) =>
      h('option', { value, selected: query.get(name) === value }, text),
    )
    return h('select', { name }, choices)
  }
  const search = h('input', {
    type: 'search',
    name: 'search',
    value: query.get('search') ?? '',
    placeholder: 'Name, email or id',
  })
  const fields = h(
    'div',
    'row filters',
    field('Search', search),
    field(
      'Project',
      select('scope', {
        '': 'Any',
        ...(scopes.includes('business') && { business: 'Business' }),
        ...(scopes.includes('client') && { client: 'Client' }),
        none: 'None yet',
      }),
    ),
    field('Status', select('status', { '': 'Any', active: 'Active', banned: 'Banned' })),
    h('button', 'primary', 'Find'),
  )
  return form(async (values) => goTo(values), fields, null)
}

export async function usersPage({ query, scopes }: PageContext): Promise<Page> {
  const { items, total, page, pageSize } = await get<{
    items: User[]
    total: number
    page: number
    pageSize: number
  }>(`/users?${query}`)
  const pages = Math.max(1, Math.ceil(total / pageSize))
  const turn = (label: string, to: number, disabled: boolean) =>
    Object.assign(
      button(label, () => goTo({ ...Object.fromEntries(query), page: String(to) })),
      { disabled },
    )

  const list =
    items.length === 0
      ? h(
          'p',
          'state',
          query.size > 0
            ? 'No user matches.'
            : 'No users yet. They appear with their first request, webhook or reconcile.',
        )
      : table(items, {
          Name: (user) => h('a', { href: `#/users/${user.id}` }, h('bdi', {}, nameOf(user))),
          Email: (user) => user.email,
          Project: (user) => user.scope,
          Status: statusOf,
          'Last sign-in': (user) => when(user.lastLoginAt),
          Joined: (user) => when(user.createdAt),
        })

  return {
    title: 'Users',
    content: [
      heading('Users'),
      filters(query, scopes),
      h('section', 'card', list),
      h(
        'nav',
        { className: 'row spread', ariaLabel: 'Pages' },
        h('span', 'soft', total, total === 1 ? ' user' : ' users', ' · page ', page, ' of ', pages),
        h(
          'div',
          'row',
          turn('Previous', Math.min(page - 1, pages), page <= 1),
          turn('Next', page + 1, page >= pages),
        ),
      ),
    ],
  }
}
