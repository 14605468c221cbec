import { useState } from 'react'
import type { Customer } from 'supabase-auth-sync/client'
import { notify } from '../ui/notice.tsx'
import { Action, Folded, Line, List } from '../ui/parts.tsx'
import { useList } from '../ui/queries.ts'
import { inCompany } from './api.ts'
import { contactOf } from './customer.tsx'

const { customers } = inCompany

/** A family may share an email, so staff merge one record at a time. */
function Group({ shared, records: [oldest, ...others] }: { shared: string[]; records: Customer[] }) {
  if (!oldest) return null
  async function merge({ companyId, id }: Customer, into: Customer) {
    await customers[':id'].merge.$post({ param: { companyId, id }, json: { into: into.id } })
    notify(`Merged into ${into.name ?? 'the oldest record'}.`)
  }
  return (
    <li>
      <p className="soft">Same {shared.join(' and ')}</p>
      <ul>
        <Line title={oldest.name ?? 'No name'} detail={contactOf(oldest)} />
        {others.map((other) => (
          <Line key={other.id} title={other.name ?? 'No name'} detail={contactOf(other)}>
            <Action run={() => merge(other, oldest)}>Merge into the first</Action>
          </Line>
        ))}
      </ul>
    </li>
  )
}

function Groups({ companyId }: { companyId: string }) {
  const groups = useList(['duplicates', companyId], (query) =>
    customers.duplicates.$get({ param: { companyId }, query }),
  )
  return (
    <List of={groups} whenEmpty="No records share an account, an email or a phone.">
      {({ shared, customers: records }) => (
        <Group key={`${records[0]?.id} ${shared}`} shared={shared} records={records} />
      )}
    </List>
  )
}

/** The search reads all of the company's records, so it runs only while the section is open. */
export function Duplicates({ companyId }: { companyId: string }) {
  const [isOpen, setIsOpen] = useState(false)
  return (
    <Folded title="Duplicates" onToggle={(event) => setIsOpen(event.currentTarget.open)}>
      {isOpen && <Groups companyId={companyId} />}
    </Folded>
  )
}
