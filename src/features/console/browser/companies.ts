import type { FullCompany, ListedCompany } from '../../companies/feature.ts'
import { change, create, get } from './api.ts'
import { action } from './dialog.ts'
import { type Child, h } from './dom.ts'
import { input, select } from './form.ts'
import { listPage } from './list.ts'
import type { Page, PageContext } from './page.ts'
import { badge, cardWith, copyable, facts, heading, linkTo, shortId, table, titleBar, when } from './parts.ts'
import { findUser } from './users.ts'

const ownerField = () => input("Owner's email or id", 'owner', { required: true })
const noOwner = () => badge('No owner', 'warn')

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
          location.hash = `/companies/${await create('/companies', { name, ownerId: await findUser('business', owner) })}`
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
      explains: 'The new owner gets access to all of its customer records. Any other owners stay.',
      fields: ownerField,
      submit: 'Appoint',
      run: async ({ owner }) =>
        change('PUT', `/companies/${id}/owner`, { userId: await findUser('business', owner) }),
      done: 'Appointed.',
    })
  )
}

const removeMember = (
  { id, name }: FullCompany,
  user: FullCompany['members'][number]['user'],
  context: PageContext,
) =>
  action(context, 'Remove', {
    title: `Remove ${user.globalName ?? user.email ?? user.id} from ${name}?`,
    explains: 'They lose access to the company, and their open invitations and claim codes stop working.',
    danger: true,
    run: () => change('DELETE', `/companies/${id}/members/${user.id}`),
    done: 'Removed.',
  })

function deleteCompany({ id, name, members }: FullCompany, context: PageContext): Child {
  return (
    !members.some((member) => member.isActive) &&
    action(context, 'Delete', {
      title: `Delete ${name}?`,
      explains: "The company and its customer records are permanently deleted. Its customers' accounts stay.",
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
          State: ({ isActive, userId }) =>
            company.bannedUserIds.includes(userId)
              ? badge('Banned', 'bad')
              : isActive
                ? badge('Active', 'good')
                : badge('Inactive', 'soft'),
          Joined: (member) => when(member.createdAt),
          '': ({ user }) => removeMember(company, user, context),
        }),
      ),
    ],
  }
}
