import type { Company, Customer } from 'supabase-auth-sync/client'
import { live } from '../ui/live.ts'
import { avatar, badge, button, form, h, input, line, list, notify, section, submit } from '../ui/parts.ts'
import { api } from './api.ts'

const { customers } = api.companies[':companyId']

function customerLine({ id, companyId, name, email, phone, user }: Customer): Node {
  async function showCode() {
    const { code } = await (await customers[':id'].claim.$post({ param: { companyId, id } })).json()
    notify([`${name ?? 'The customer'} links this record by entering `, h('code', {}, code), ' in the app.'])
  }
  return line(
    avatar(name, user?.avatarUrl),
    name ?? 'No name',
    email ?? phone,
    user ? badge('Linked', 'good') : [button('Claim code', showCode, 'small'), badge('Offline')],
  )
}

export function customerSection(company: Company) {
  const param = { companyId: company.id }
  const search = h('input', { type: 'search', ariaLabel: 'Search customers', placeholder: 'Search' })

  // A record links when its customer next uses the app, so the list is polled.
  const rows = live(
    async () =>
      (await customers.$get({ param, query: { search: search.value || undefined, limit: 50 } })).json(),
    ({ items, nextCursor }) => [
      list(items.map(customerLine), search.value ? 'Nobody matches.' : 'No customers yet.'),
      nextCursor && h('p', 'soft', 'These are the first 50. Search to find the others.'),
    ],
    1500,
  )
  search.oninput = rows.refresh

  const add = form(
    'Add a customer',
    async ({ name, email }) => {
      await customers.$post({ param, json: { name, email } })
      add.reset()
      await rows.refresh()
    },
    h(
      'div',
      'fields',
      input("New customer's name", 'name'),
      input('Email', 'email', { type: 'email' }),
      submit('Add'),
    ),
  )
  return { section: section('Customers', search, rows, add), refresh: rows.refresh }
}
