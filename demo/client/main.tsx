import { useQuery } from '@tanstack/react-query'
import { Action, Avatar, Failure } from '../ui/parts.tsx'
import { json, queryClient } from '../ui/queries.ts'
import { showApp } from '../ui/session.tsx'
import { Deletion, Sessions } from './account.tsx'
import { api, supabase } from './api.ts'
import { Companies } from './companies.tsx'
import { Profile } from './profile.tsx'

function Home() {
  // The first request makes the user's row, and links the records that wait at their email.
  const { data: me, error } = useQuery({ queryKey: ['me'], queryFn: () => json(api.me.$get()) })
  if (!me && !error) return <p className="empty">Loading…</p>

  return (
    <>
      <div className="profile">
        <Avatar name={me?.globalName ?? null} url={me?.avatarUrl} />
        <h1>{me?.globalName ? `Hello, ${me.globalName}` : 'Hello'}</h1>
        <small>{me?.email}</small>
      </div>
      <div className="row centred">
        <button type="button" className="small" onClick={() => queryClient.invalidateQueries()}>
          Refresh
        </button>
        <Action run={() => supabase.auth.signOut({ scope: 'local' })}>Sign out</Action>
      </div>
      <Failure error={error} />
      {me && (
        <>
          <Companies />
          <div>
            <Profile me={me} />
            <Sessions />
            <Deletion />
          </div>
        </>
      )}
    </>
  )
}

showApp(supabase, ['Your classes, in one app', 'The studios that know you appear by themselves.'], <Home />)
