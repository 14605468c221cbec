import { useState } from 'react'
import type { Company } from 'supabase-auth-sync/client'
import { Action, Avatar, Badge, Folded, Form, Input, Line, List, Submit } from '../ui/parts.tsx'
import { json, useList } from '../ui/queries.ts'
import { inCompany } from './api.ts'

const { members, invitations } = inCompany

function Invitations({ companyId }: { companyId: string }) {
  const param = { companyId }
  const open = useList(['invitations', companyId], (query) => invitations.$get({ param, query }))
  // The service sends no mail. It gives the token once, and the app delivers it.
  const [sent, setSent] = useState<{ id: string; email: string; token: string }>()

  async function invite({ email = '' }, form: HTMLFormElement) {
    setSent(await json(invitations.$post({ param, json: { email, role: 'member' } })))
    form.reset()
  }
  return (
    <>
      <List of={open} whenEmpty="No open invitations.">
        {({ id, email, role }) => (
          <Line key={id} title={email} detail={`Invited as ${role}`}>
            <Action run={() => invitations[':id'].$delete({ param: { companyId, id } })}>Revoke</Action>
          </Line>
        )}
      </List>
      <Form title="Invite a colleague" run={invite}>
        <div className="fields">
          <Input label="Colleague's email" name="email" type="email" required />
          <Submit>Invite</Submit>
        </div>
      </Form>
      <div role="status">
        {sent && open.data?.some(({ id }) => id === sent.id) && (
          <p className="notice good">
            Send <a href={`?invitation=${sent.token}`}>this link</a> to {sent.email}. It works once, for that
            address.
          </p>
        )}
      </div>
    </>
  )
}

export function Team({ company: { id: companyId, role } }: { company: Company }) {
  const team = useList(['members', companyId], (query) => members.$get({ param: { companyId }, query }))
  const mayInvite = role === 'owner' || role === 'admin'
  return (
    <Folded title={mayInvite ? 'Invite a colleague' : 'Your colleagues'}>
      <List of={team} whenEmpty="No members.">
        {({ id, user, role }) => (
          <Line
            key={id}
            start={<Avatar name={user.globalName} url={user.avatarUrl} />}
            title={user.globalName ?? 'No name'}
            detail={user.email}
          >
            <Badge>{role}</Badge>
          </Line>
        )}
      </List>
      {mayInvite && <Invitations companyId={companyId} />}
    </Folded>
  )
}
