import { useState } from 'react'
import type { Customer } from 'supabase-auth-sync/client'
import { Action, Avatar, Badge, Form, Input, Line, Submit } from '../ui/parts.tsx'
import { json } from '../ui/queries.ts'
import { inCompany } from './api.ts'

const record = inCompany.customers[':id']

export const contactOf = ({ email, phone }: Pick<Customer, 'email' | 'phone'>) =>
  [email, phone].filter(Boolean).join(' · ')

export const Fields = ({ of, nameLabel }: { of?: Customer; nameLabel: string }) => (
  <>
    <Input label={nameLabel} name="name" defaultValue={of?.name ?? ''} autoFocus={of !== undefined} />
    <Input label="Email" name="email" type="email" defaultValue={of?.email ?? ''} />
    <Input label="Phone" name="phone" type="tel" defaultValue={of?.phone ?? ''} />
  </>
)

function Editor({ customer, close }: { customer: Customer; close(): void }) {
  const param = { companyId: customer.companyId, id: customer.id }
  const [asksToDelete, setAsksToDelete] = useState(false)
  const save = ({ name, email, phone }: Record<string, string>) =>
    record.$patch({ param, json: { name, email, phone } }).then(close)

  return (
    <li className="editor">
      <Form title={`Edit ${customer.name ?? 'the customer'}`} run={save}>
        <div className="fields">
          <Fields of={customer} nameLabel="Name" />
        </div>
        <div className="row">
          <Submit className="small primary">Save</Submit>
          <button type="button" className="small" onClick={close}>
            Cancel
          </button>
          <button
            type="button"
            className="small danger"
            aria-expanded={asksToDelete}
            onClick={() => setAsksToDelete(!asksToDelete)}
          >
            Delete…
          </button>
          {asksToDelete && (
            <Action className="small danger" run={() => record.$delete({ param })}>
              Delete for good
            </Action>
          )}
        </div>
      </Form>
    </li>
  )
}

export function CustomerLine({ customer }: { customer: Customer }) {
  const { id, companyId, name, user } = customer
  const [mode, setMode] = useState<'shown' | 'editing' | 'edited'>('shown')
  const [code, setCode] = useState('')
  if (mode === 'editing') return <Editor customer={customer} close={() => setMode('edited')} />

  const makeCode = async () => setCode((await json(record.claim.$post({ param: { companyId, id } }))).code)
  const detail = (
    <>
      {contactOf(customer)}
      <span aria-live="polite">
        {code && !user && (
          <>
            <br />
            Enter <code>{code}</code> in the app.
          </>
        )}
      </span>
    </>
  )
  return (
    <Line start={<Avatar name={name} url={user?.avatarUrl} />} title={name ?? 'No name'} detail={detail}>
      <button
        type="button"
        className="small"
        // biome-ignore lint/a11y/noAutofocus: the focus returns to the button that opened the editor
        autoFocus={mode === 'edited'}
        onClick={() => setMode('editing')}
      >
        Edit
      </button>
      {!user && <Action run={makeCode}>Claim code</Action>}
      {user ? <Badge tone="good">Linked</Badge> : <Badge>Offline</Badge>}
    </Line>
  )
}
