import type { FullCustomer } from '../../companies/feature.ts'
import { get } from './api.ts'
import { h } from './dom.ts'
import { input, select } from './form.ts'
import { linkActions } from './link-actions.ts'
import { listPage } from './list.ts'
import type { Page, PageContext } from './page.ts'
import { badge, card, copyable, facts, heading, linkTo, shortId, titleBar, when } from './parts.ts'

type ListedCustomer = Omit<FullCustomer, 'link'>

const nameOf = ({ name, email, phone, id }: ListedCustomer) => name ?? email ?? phone ?? id
const companyOf = (customer: ListedCustomer) => linkTo('companies', customer.companyId, customer.companyName)

export function customersPage(context: PageContext): Promise<Page> {
  return listPage<ListedCustomer>(context, {
    title: 'Customers',
    from: '/customers',
    noun: ['record', 'records'],
    whenEmpty: 'No customer records yet. Companies add or import them.',
    filters: [
      input('Search', 'search', { type: 'search', placeholder: 'Name, email, phone or id' }),
      select('Link', 'linked', { '': 'Any', true: 'Linked', false: 'Not linked' }),
    ],
    moreFilters: [
      select('Status', 'status', { '': 'Any', active: 'Active', inactive: 'Inactive', banned: 'Banned' }),
      input('Company id', 'companyId', {
        pattern: String.raw`[\da-fA-F\-]{36}`,
        title: 'A whole id',
      }),
    ],
    columns: {
      Name: (customer) => linkTo('customers', customer.id, nameOf(customer)),
      Email: (customer) => customer.email,
      Link: ({ userId }) => (userId ? badge('Linked', 'good') : badge('Not linked', 'warn')),
      Phone: (customer) => customer.phone,
      Company: companyOf,
      Id: (customer) => shortId(customer.id),
    },
  })
}

export async function customerPage(id: string, context: PageContext): Promise<Page> {
  const customer = await get<FullCustomer>(`/customers/${id}`)
  const { explanation, accountId } = customer.link
  return {
    title: 'Customer',
    content: [
      titleBar(heading(nameOf(customer)), linkActions(customer, nameOf(customer), context)),
      h(
        'section',
        { className: `card tinted ${customer.userId ? 'good' : 'warn'}`, ariaLabel: 'Link' },
        h('h2', {}, customer.userId ? 'Linked' : 'Not linked'),
        h('p', {}, explanation, accountId && [' ', linkTo('users', accountId, 'Open the account')]),
      ),
      card(
        'Record',
        facts({
          Id: copyable(customer.id),
          Company: companyOf(customer),
          Email: customer.email,
          Phone: customer.phone,
          Status: customer.status,
          Added: when(customer.createdAt),
          Changed: when(customer.updatedAt),
        }),
      ),
    ],
  }
}
