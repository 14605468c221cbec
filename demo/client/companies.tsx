import { ApiError } from 'supabase-auth-sync/client'
import { Avatar, Badge, Form, Input, Line, List, Section, Submit } from '../ui/parts.tsx'
import { useList } from '../ui/queries.ts'
import { api } from './api.ts'

async function claim({ code = '' }, form: HTMLFormElement) {
  await api.me.customers.claim.$post({ json: { code } }).catch((error) => {
    throw error instanceof ApiError && error.code === 'not_found'
      ? new Error('This code is wrong, used or too old.')
      : error
  })
  form.reset()
}

export function Companies() {
  const records = useList(['records'], (query) => api.me.customers.$get({ query }))
  return (
    <Section title="Your companies">
      <List of={records} whenEmpty="No company has you on its list yet.">
        {({ id, companyName, name }) => (
          <Line
            key={id}
            start={<Avatar name={companyName} />}
            title={companyName}
            detail={name && `Knows you as ${name}`}
          >
            <Badge tone="good">Linked</Badge>
          </Line>
        )}
      </List>
      <Form title="Enter a code" run={claim}>
        <div className="fields">
          <Input label="Claim code" name="code" required autoComplete="off" />
          <Submit>Link</Submit>
        </div>
      </Form>
    </Section>
  )
}
