import { change } from './api.ts'
import { h } from './dom.ts'
import { announce, button, confirm, field } from './parts.ts'
import { nameOf, type User } from './users.ts'

export function userActions(user: User, reload: () => Promise<void>): Node {
  const path = `/users/${user.id}`
  const name = nameOf(user)
  const done = (message: string) => () => {
    announce(message)
    void reload()
  }

  const ban = () =>
    confirm({
      title: `Ban ${name}?`,
      explains: 'They are refused from their next request on. They never see the reason.',
      action: 'Ban',
      fields: [
        field('Reason', h('input', { name: 'reason', required: true, maxLength: 1000 })),
        field('Until (optional)', h('input', { name: 'until', type: 'datetime-local' })),
      ],
      run: ({ reason, until }) =>
        change('PUT', `${path}/ban`, { reason, expiresAt: until ? new Date(until) : null }).then(
          done('Banned.'),
        ),
    })

  const unban = () =>
    confirm({
      title: `Unban ${name}?`,
      explains: 'Their sessions work again at once.',
      action: 'Unban',
      run: () => change('DELETE', `${path}/ban`).then(done('Unbanned.')),
    })

  const endSessions = () =>
    confirm({
      title: `End all sessions of ${name}?`,
      explains: 'They must sign in again on every device.',
      action: 'End sessions',
      run: () => change('DELETE', `${path}/sessions`).then(done('Sessions ended.')),
    })

  const remove = () =>
    confirm({
      title: `Delete ${name}?`,
      explains:
        'The account and its personal data go for good, in Supabase and here. Customer records stay with their companies.',
      action: 'Delete',
      async run() {
        await change('DELETE', path)
        announce('Deleted.')
        location.replace('#/users')
      },
    })

  return h(
    'div',
    'row',
    user.status === 'banned' ? button('Unban…', unban) : button('Ban…', ban),
    button('End sessions…', endSessions),
    button('Delete…', remove, 'danger'),
  )
}
