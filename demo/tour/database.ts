import type { Person, Row } from '../server/person.ts'
import { type Child, h } from './parts.ts'

let lastSeen: Set<string> | undefined

/** An id's end, because ids that are ordered by time all start alike. */
const shorten = (value: Row[string]) => String(value).replace(/^[\da-f-]{28}([\da-f]{8})$/, '…$1')

/** The person's rows and events. Whatever was not there the last time is marked. */
export function databaseView({ id, account, user, customers, events }: Person): Child {
  const seen = new Set<string>()
  function mark(key: string): string {
    seen.add(key)
    return lastSeen && !lastSeen.has(key) ? 'changed' : ''
  }

  const cells = (table: string, row: Row) =>
    Object.entries(row).map(([column, value]) => [
      h('dt', {}, column),
      h(
        'dd',
        value === null ? 'soft' : '',
        h('span', mark(`${table} ${row.id} ${column} ${value}`), shorten(value)),
      ),
    ])
  const table = (name: string, about: string, rows: Row[], whenEmpty: string) =>
    h(
      'div',
      {},
      h('h3', {}, h('code', {}, name), h('small', {}, about)),
      rows.map((row) => h('dl', {}, cells(name, row))),
      rows.length === 0 && h('p', 'soft', h('span', mark(`${name} ${whenEmpty}`), whenEmpty)),
    )

  const missing = id && !account ? 'The row is gone.' : 'No row yet.'
  const view = [
    table('auth.users', 'in Supabase', account ? [account] : [], missing),
    table('users.users', 'your shadow row', user ? [user] : [], missing),
    table(
      'company_customer',
      "the business's record",
      customers.map(({ name = null, email = null, user_id = null }) => ({ name, email, user_id })),
      'No record yet.',
    ),
    h(
      'div',
      {},
      h('h3', {}, h('code', {}, 'event'), h('small', {}, 'newest first')),
      events.length === 0
        ? h('p', 'soft', 'No events yet.')
        : h(
            'ul',
            'events',
            events.map(({ id, type, actor }) =>
              h('li', {}, h('span', mark(`event ${id}`), type), h('span', 'soft', `by ${actor}`)),
            ),
          ),
    ),
  ]
  lastSeen = seen
  return view
}
