import { useState } from 'react'
import { ApiError } from 'supabase-auth-sync/client'
import { Action, Line, List } from '../ui/parts.tsx'
import { json, useList } from '../ui/queries.ts'
import { api } from './api.ts'

const { invitations } = api

/** The invitations to the user's confirmed email, and the one whose link they came by. */
export function OwnInvitations({ onJoined }: { onJoined(companyId: string): void }) {
  const open = useList(['own invitations'], (query) => invitations.$get({ query }))
  const [token, setToken] = useState(() => new URLSearchParams(location.search).get('invitation'))

  function joined({ companyId }: { companyId: string }) {
    setToken(null)
    onJoined(companyId)
  }
  function explain(error: unknown): never {
    if (!(error instanceof ApiError && error.code === 'not_found')) throw error
    setToken(null)
    throw new Error('This invitation has been used or revoked. Ask for a new one.')
  }

  if (token)
    return (
      <div className="notice stack">
        <p>You have been invited to a company. Accept while signed in with the address that was invited.</p>
        <Action
          className="primary"
          run={() => json(invitations.accept.$post({ json: { token } })).then(joined, explain)}
        >
          Accept the invitation
        </Action>
      </div>
    )
  if (!open.data?.length) return null
  return (
    <List of={open} whenEmpty="">
      {({ id, companyName, role }) => (
        <Line key={id} title={companyName} detail={`Invites you as ${role}`}>
          <Action
            className="small primary"
            run={() => json(invitations[':id'].accept.$post({ param: { id } })).then(joined, explain)}
          >
            Accept
          </Action>
          <Action run={() => invitations[':id'].decline.$post({ param: { id } })}>Decline</Action>
        </Line>
      )}
    </List>
  )
}
