import { useState } from 'react'
import { notify } from '../ui/notice.tsx'
import { Form, List, Section, Submit } from '../ui/parts.tsx'
import { json, useList } from '../ui/queries.ts'
import { inCompany } from './api.ts'
import { CustomerLine, Fields } from './customer.tsx'

const PAGE = 25
/** A record links when its customer next uses the app, so the list is polled. */
const POLL_EVERY = 1500

export function Customers({ companyId }: { companyId: string }) {
  const param = { companyId }
  const [search, setSearch] = useState('')
  const customers = useList(
    ['customers', companyId, search],
    (query) =>
      inCompany.customers.$get({
        param,
        query: { ...query, search: search.trim() || undefined, limit: PAGE },
      }),
    POLL_EVERY,
  )

  async function add({ name, email, phone }: Record<string, string>, form: HTMLFormElement) {
    const added = await json(inCompany.customers.$post({ param, json: { name, email, phone } }))
    form.reset()
    // The list is oldest first, so the new record may be on a page that is not shown.
    const isInView = !search && (customers.data?.length ?? 0) < PAGE
    if (isInView) return
    setSearch(added.email ?? added.phone ?? added.name ?? '')
    notify(`Added ${added.name ?? 'the customer'}. Clear the search to see everybody.`)
  }

  return (
    <Section title="Customers">
      <input
        type="search"
        aria-label="Search customers"
        placeholder="Search"
        value={search}
        onChange={(event) => setSearch(event.target.value)}
      />
      <List of={customers} whenEmpty={search ? 'Nobody matches.' : 'No customers yet.'}>
        {(customer) => <CustomerLine key={customer.id} customer={customer} />}
      </List>
      <Form title="Add a customer" run={add}>
        <div className="fields">
          <Fields nameLabel="New customer's name" />
          <Submit>Add</Submit>
        </div>
      </Form>
    </Section>
  )
}
