import type { Session } from 'supabase-auth-sync/client'
import { live } from '../ui/live.ts'
import { badge, button, folded, h, line, list, notify } from '../ui/parts.ts'
import { api, supabase } from './api.ts'

export function sessionSection(): Node {
  async function end(id: string) {
    await api.me.sessions[':id'].$delete({ param: { id } })
    await rows.refresh()
  }
  const sessionLine = ({ id, userAgent, lastSeenAt, current }: Session): Node =>
    line(
      null,
      userAgent?.match(/Firefox|Chrome|Safari/)?.[0] ?? 'Another device',
      lastSeenAt && `Last seen ${new Date(lastSeenAt).toLocaleString()}`,
      current ? badge('This device', 'good') : button('End', () => end(id), 'small'),
    )
  const rows = live(
    async () => (await api.me.sessions.$get()).json(),
    ({ items }) => list(items.map(sessionLine), 'No sessions.'),
  )
  return folded('Sessions', rows)
}

export function deletionSection(): Node {
  async function deleteAccount() {
    await api.me.$delete()
    await supabase.auth.signOut({ scope: 'local' })
    notify('Your account has been deleted.')
  }
  return folded(
    'Delete the account',
    h('p', {}, 'This cannot be undone. Companies keep their own records of you.'),
    button('Delete for good', deleteAccount, 'danger'),
  )
}
