import type * as z from 'zod'
import type { adminUserSchema } from '../../../core/users/admin-user.ts'
import { create, download, get, segment } from './api.ts'
import { hasCode } from './api-error.ts'
import { action, dialogButton } from './dialog.ts'
import type { Child } from './dom.ts'
import { checkbox, input, select, type Values } from './form.ts'
import { chosenFilters, listPage } from './list.ts'
import type { Page, PageContext } from './page.ts'
import { badge, linkTo, shortId, when } from './parts.ts'

export type User = z.output<typeof adminUserSchema>

export const nameOf = (user: User) => user.globalName ?? user.email ?? user.phone ?? user.id

export function statusOf(user: User): Node {
  if (user.status === 'banned') return badge('Banned', 'bad')
  if (user.isAnonymous) return badge('Anonymous', 'soft')
  return user.emailConfirmedAt || user.phoneConfirmedAt
    ? badge('Active', 'good')
    : badge('Unconfirmed', 'warn')
}

/** The id of the one user whom an operator means by an email or an id. */
export async function findUser(scope: 'business' | 'client', typed = ''): Promise<string> {
  const search = typed.trim().toLowerCase()
  const { items } = await get<{ items: User[] }>(
    `/users?${new URLSearchParams({ scope, search, pageSize: '100' })}`,
  )
  const [user, another] = items.filter(({ id, email }) => id === search || email?.toLowerCase() === search)
  if (!user) throw new Error(`No ${scope} user has this email or id.`)
  if (another) throw new Error(`Several ${scope} users have this email. Give the id.`)
  if (user.status === 'banned') throw new Error('This user is banned. Lift the ban first.')
  return user.id
}

const projects = ({ scopes }: PageContext): Values => ({
  ...(scopes.includes('business') && { business: 'Business' }),
  ...(scopes.includes('client') && { client: 'Client' }),
})

function addUserButtons(context: PageContext): Child {
  const person = () => [
    input('Email', 'email', { required: true, inputMode: 'email' }),
    input('Name (optional)', 'globalName'),
    select('Project', 'scope', projects(context), context.query.get('scope')),
  ]
  async function add({ scope, email, globalName }: Values, rest: object): Promise<void> {
    location.hash = `/users/${await create('/users', { scope, email, globalName: globalName || undefined, ...rest })}`
  }

  return [
    action(context, 'Invite', {
      title: 'Invite a user',
      explains: 'Supabase mails them an invitation.',
      fields: person,
      run: (values) => add(values, { invite: true }),
      done: 'Invited.',
    }),
    action(context, 'Create', {
      title: 'Create a user',
      explains:
        'No mail is sent. Mark the email as confirmed only if you know that it is theirs. Customer records with that email will be linked to them.',
      fields: () => [
        person(),
        input('Password (optional)', 'password', { type: 'password', autocomplete: 'new-password' }),
        checkbox('The address is confirmed', 'confirmed'),
      ],
      run: (values) =>
        add(values, { password: values.password || undefined, emailConfirmed: 'confirmed' in values }),
      done: 'Created.',
    }),
  ]
}

const exportButton = () =>
  dialogButton('Export', {
    title: 'Export users as CSV',
    explains: 'The file has every user who matches the filters, oldest first.',
    fields: () =>
      select('Separator', 'delimiter', { comma: 'Comma', semicolon: 'Semicolon (Excel in much of Europe)' }),
    run: (values) =>
      download(`/users/export?${new URLSearchParams({ ...chosenFilters(), ...values })}`, 'users.csv'),
  })

const externalIdButton = () =>
  dialogButton('External id', {
    title: 'Find a user by their id in another system',
    fields: () => [
      input('System', 'system', { required: true }),
      input('Value', 'value', { required: true }),
    ],
    submit: 'Find',
    async run({ system, value }) {
      const user = await get<User>(`/external-ids/${segment(system)}/${segment(value)}`).catch((error) => {
        throw hasCode(error, 'not_found') ? new Error('No user has this id.') : error
      })
      location.hash = `/users/${user.id}`
    },
  })

export function usersPage(context: PageContext): Promise<Page> {
  return listPage<User>(context, {
    title: 'Users',
    from: '/users',
    noun: ['user', 'users'],
    whenEmpty: 'No users yet. They appear with their first request, webhook or reconcile.',
    actions: [
      context.features.includes('records') && externalIdButton(),
      exportButton(),
      addUserButtons(context),
    ],
    filters: [
      input('Search', 'search', { type: 'search', placeholder: 'Name, email, phone or id' }),
      select('Project', 'scope', { '': 'Any', ...projects(context), none: 'None yet' }),
      select('Status', 'status', { '': 'Any', active: 'Not banned', banned: 'Banned' }),
    ],
    moreFilters: [
      input('Joined from (UTC)', 'createdFrom', { type: 'date' }),
      input('Joined to', 'createdTo', { type: 'date' }),
      input('Last sign-in from', 'lastLoginFrom', { type: 'date' }),
      input('Last sign-in to', 'lastLoginTo', { type: 'date' }),
    ],
    columns: {
      Name: (user) => linkTo('users', user.id, user.globalName ?? 'No name'),
      Email: (user) => user.email ?? user.phone,
      Status: statusOf,
      Project: (user) => user.scope,
      'Last sign-in': (user) => when(user.lastLoginAt),
      Joined: (user) => when(user.createdAt),
      Id: (user) => shortId(user.id),
    },
    sorts: { Name: 'globalName', Email: 'email', 'Last sign-in': 'lastLoginAt', Joined: 'createdAt' },
  })
}
