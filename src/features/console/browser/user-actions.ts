import type { FullUser } from '../../admin/feature.ts'
import { change } from './api.ts'
import { action } from './dialog.ts'
import type { Child } from './dom.ts'
import { checkbox, input } from './form.ts'
import type { PageContext } from './page.ts'
import { nameOf } from './users.ts'

/**
 * Sends only the changed fields. An email that is sent counts as confirmed, and a name that is sent stops
 * following the name in Supabase.
 */
function edit(user: FullUser, context: PageContext): Child {
  const was = {
    globalName: user.globalName ?? '',
    email: user.email ?? '',
    verified: !!user.publicProfile?.verifiedAt,
  }
  return action(context, 'Edit', {
    title: `Edit ${nameOf(user)}`,
    explains:
      'If their email is confirmed, the new email counts as confirmed too, and customer records with it are linked.',
    fields: () => [
      input('Name', 'globalName', { value: was.globalName }),
      input('Email', 'email', { value: was.email, required: !!was.email, inputMode: 'email' }),
      user.publicProfile && checkbox('Verified profile', 'verified', was.verified),
    ],
    submit: 'Save',
    async run({ globalName, email, verified }) {
      const changes = {
        ...(globalName !== was.globalName && { globalName }),
        ...(email !== was.email && { email }),
        ...(!!verified !== was.verified && { verified: !!verified }),
      }
      return Object.keys(changes).length > 0
        ? change('PATCH', `/users/${user.id}`, changes)
        : 'Nothing was changed.'
    },
    done: 'Saved.',
  })
}

const confirmEmail = (user: FullUser, context: PageContext) =>
  action(context, 'Confirm email', {
    title: `Confirm that ${user.email} belongs to ${nameOf(user)}?`,
    explains:
      user.scope === 'client'
        ? 'Every customer record with this email, at any company, will be linked to this account. Do this only if you know that the address is theirs.'
        : 'They can then accept every invitation to this email. Do this only if you know that the address is theirs.',
    danger: true,
    submit: 'Confirm',
    run: () => change('PATCH', `/users/${user.id}`, { emailConfirmed: true }),
    done: 'Confirmed.',
  })

function ownerWarning({ memberships = [] }: FullUser): string {
  const owned = memberships
    .filter(({ role, isActive }) => role === 'owner' && isActive)
    .map(({ companyName }) => companyName)
  return owned.length > 0
    ? ` They own ${owned.join(', ')}. A company with no other owner is left with none, until you appoint one.`
    : ''
}

export const endSessions = (user: FullUser, context: PageContext) =>
  action(context, 'End sessions', {
    title: `End all sessions of ${nameOf(user)}?`,
    explains: 'They must sign in again on every device.',
    danger: true,
    run: () => change('DELETE', `/users/${user.id}/sessions`),
    done: 'Sessions ended.',
  })

export function accountActions(user: FullUser, context: PageContext): Child {
  const path = `/users/${user.id}`
  const name = nameOf(user)
  return [
    edit(user, context),
    !!user.email && !user.emailConfirmedAt && confirmEmail(user, context),
    user.status === 'banned'
      ? action(context, 'Unban', {
          title: `Unban ${name}?`,
          explains: 'Their sessions work again at once.',
          run: () => change('DELETE', `${path}/ban`),
          done: 'Unbanned.',
        })
      : action(context, 'Ban', {
          title: `Ban ${name}?`,
          explains: `They are refused from their next request on. They never see the reason.${ownerWarning(user)}`,
          fields: () => [
            input('Reason', 'reason', { required: true, maxLength: 1000 }),
            input('Until (optional)', 'until', { type: 'datetime-local' }),
          ],
          danger: true,
          run: ({ reason, until }) =>
            change('PUT', `${path}/ban`, { reason, expiresAt: until ? new Date(until) : null }),
          done: 'Banned.',
        }),
    action(context, 'Delete', {
      title: `Delete ${name}?`,
      explains: `The account and its personal data are permanently deleted, in Supabase and here. Customer records stay with their companies.${ownerWarning(user)}`,
      danger: true,
      run: () => change('DELETE', path).then(() => location.replace('#/users')),
      done: 'Deleted.',
    }),
  ]
}
