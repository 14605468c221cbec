import { useQuery } from '@tanstack/react-query'
import { useState } from 'react'
import { Action, Avatar, Failure, Form, Input, Submit } from '../ui/parts.tsx'
import { json } from '../ui/queries.ts'
import { showApp } from '../ui/session.tsx'
import { api, supabase } from './api.ts'
import { Customers } from './customers.tsx'
import { Duplicates } from './duplicates.tsx'
import { Import } from './import.tsx'
import { OwnInvitations } from './own-invitations.tsx'
import { Team } from './team.tsx'

/** The chosen company is in the address, so that a reload keeps it. */
function useChosenCompany() {
  const [id, setId] = useState(() => new URLSearchParams(location.search).get('company'))
  function choose(company: string) {
    history.replaceState(null, '', `?${new URLSearchParams({ company })}`)
    setId(company)
  }
  return [id, choose] as const
}

function Panel() {
  const [chosen, choose] = useChosenCompany()
  const { data: me } = useQuery({ queryKey: ['me'], queryFn: () => json(api.me.$get()) })
  const { data, error } = useQuery({
    queryKey: ['companies'],
    queryFn: () => json(api.companies.$get({ query: { limit: 100 } })),
  })
  if (!data && !error) return <p className="empty">Loading…</p>
  const company = data?.items.find(({ id }) => id === chosen) ?? data?.items[0]
  const others = data?.items.filter((other) => other !== company) ?? []

  return (
    <>
      <div className="line top">
        <Avatar name={company?.name ?? null} />
        <div className="grow">
          <h1>{company?.name ?? (data ? 'No company yet' : 'Your companies')}</h1>
          <small>
            {me?.globalName ?? me?.email}
            {company && ` · ${company.role}`}
          </small>
        </div>
        <Action run={() => supabase.auth.signOut({ scope: 'local' })}>Sign out</Action>
      </div>
      <Failure error={error} />
      {others.length > 0 && (
        <div className="row">
          {others.map(({ id, name }) => (
            <button key={id} type="button" className="small" onClick={() => choose(id)}>
              Switch to {name}
            </button>
          ))}
        </div>
      )}
      <OwnInvitations onJoined={choose} />
      {company && (
        <div key={company.id} className="stack">
          <Customers companyId={company.id} />
          <div>
            <Import companyId={company.id} />
            <Duplicates companyId={company.id} />
            <Team company={company} />
          </div>
        </div>
      )}
      {data && !company && (
        <Form
          title="Create a company"
          run={async ({ name = '' }) => choose((await json(api.companies.$post({ json: { name } }))).id)}
        >
          <Input label="Company name" name="name" required />
          <Submit>Create a company</Submit>
        </Form>
      )}
    </>
  )
}

showApp(
  supabase,
  ['Run your studio', 'Keep every customer in one list, with or without an account.'],
  <Panel />,
)
