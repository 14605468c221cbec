import { notify } from '../ui/notice.tsx'
import { Action, Badge, Folded, Line, List } from '../ui/parts.tsx'
import { useList } from '../ui/queries.ts'
import { api, supabase } from './api.ts'

export function Sessions() {
  const sessions = useList(['sessions'], (query) => api.me.sessions.$get({ query }))
  return (
    <Folded title="Sessions">
      <List of={sessions} whenEmpty="No sessions.">
        {({ id, userAgent, lastSeenAt, current }) => (
          <Line
            key={id}
            title={userAgent?.match(/Firefox|Chrome|Safari/)?.[0] ?? 'Another device'}
            detail={lastSeenAt && `Last seen ${new Date(lastSeenAt).toLocaleString()}`}
          >
            {current ? (
              <Badge tone="good">This device</Badge>
            ) : (
              <Action run={() => api.me.sessions[':id'].$delete({ param: { id } })}>End</Action>
            )}
          </Line>
        )}
      </List>
    </Folded>
  )
}

async function deleteAccount() {
  await api.me.$delete()
  await supabase.auth.signOut({ scope: 'local' })
  notify('Your account has been deleted.')
}

export const Deletion = () => (
  <Folded title="Delete the account">
    <p>This cannot be undone. Companies keep their own records of you.</p>
    <Action run={deleteAccount} className="danger">
      Delete for good
    </Action>
  </Folded>
)
