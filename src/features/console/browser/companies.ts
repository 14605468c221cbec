import type { FullCompany, ListedCompany } from '../../companies/feature.ts'
import { change, create, get } from './api.ts'
import { action } from './dialog.ts'
import { type Child, h } from './dom.ts'
import { input, select } from './form.ts'
import { listPage } from './list.ts'
import type { Page, PageContext } from './page.ts'
import { badge, cardWith, copyable, facts, heading, linkTo, shortId, table, titleBar, when } from './parts.ts'
import type { User } from './users.ts'

const ownerField = () => input("Owner's email or id", 'owner', { required: true })
const noOwner = () => badge('No owner', 'warn')

async function findOwner(typed = ''): Promise<string> {
  const search = typed.trim().toLowerCase()
  const { items } = await get<{ items: User[] }>(
    `/users?${new URLSearchParams({ scope: 'business', search, pageSize: '100' })}`,
  )
  const [user, another] = items.filter(({ id, email }) => id === search || email?.toLowerCase() === search)
  if (!user) throw new Error('No business user has this email or id.')
  if (another) throw new Error('Several business users have this email. Give the id.')
  return user.id
}

export function companiesPage(context: PageContext): Promise<Page> {
  return listPage<ListedCompany>(context, {
    title: 'Companies',
    from: '/companies',
    noun: ['company', 'companies'],
    whenEmpty: 'No companies yet.',
    actions:
      context.scopes.includes('business') &&
      action(context, 'Create', {
        title: 'Create a company',
        fields: () => [input('Name', 'name', { required: true }), ownerField()],
        async run({ name, owner }) {
          location.hash = `/companies/${await create('/companies', { name, ownerId: await findOwner(owner) })}`
        },
        done: 'Created.',
      }),
    filters: [
      input('Search', 'search', { type: 'search', placeholder: 'Name or id' }),
      select('Owner', 'ownerless', { '': 'Any', true: 'None' }),
    ],
    columns: {
      Name: (company) => linkTo('companies', company.id, company.name),
      Members: (company) => company.members,
      Owners: (company) => company.owners || noOwner(),
      Created: (company) => when(company.createdAt),
      Id: (company) => shortId(company.id),
    },
    sorts: { Name: 'name', Created: 'createdAt' },
  })
}

function appointOwner({ id, name }: FullCompany, context: PageContext): Child {
  return (
    context.scopes.includes('business') &&
    action(context, 'Appoint an owner', {
      title: `Appoint an owner of ${name}`,
      explains: 'They get all of its customer records. Any other owners stay.',
      fields: ownerField,
      submit: 'Appoint',
      run: async ({ owner }) => change('PUT', `/companies/${id}/owner`, { userId: await findOwner(owner) }),
      done: 'Appointed.',
    })
  )
}

function deleteCompany({ id, name, members }: FullCompany, context: PageContext): Child {
  return (
    !members.some((member) => member.isActive) &&
    action(context, 'Delete', {
      title: `Delete ${name}?`,
      explains: "The company and its customer records go for good. Its customers' accounts stay.",
      danger: true,
      run: () => change('DELETE', `/companies/${id}`).then(() => location.replace('#/companies')),
      done: 'Deleted.',
    })
  )
}

export async function companyPage(id: string, context: PageContext): Promise<Page> {
  const company = await get<FullCompany>(`/companies/${id}`)
  const customers = (count: number, filter = '') =>
    h('a', { href: `#/customers?companyId=${id}${filter}` }, count)
  return {
    title: 'Company',
    content: [
      titleBar([heading(company.name), company.owners === 0 && noOwner()]),
      cardWith(
        'Company',
        deleteCompany(company, context),
        facts({
          Id: copyable(company.id),
          Created: when(company.createdAt),
          Customers: customers(company.customers),
          Linked: customers(company.linkedCustomers, '&linked=true'),
          'Not linked': customers(company.customers - company.linkedCustomers, '&linked=false'),
        }),
      ),
      cardWith(
        'Members',
        appointOwner(company, context),
        table(company.members, {
          Name: ({ user }) => linkTo('users', user.id, user.globalName ?? user.email),
          Email: ({ user }) => user.email,
          Role: ({ role, roleLabel }) => (roleLabel ? `${role} (${roleLabel})` : role),
          State: ({ isActive }) => (isActive ? badge('Active', 'good') : badge('Inactive', 'soft')),
          Joined: (member) => when(member.createdAt),
        }),
      ),
    ],
  }
}
