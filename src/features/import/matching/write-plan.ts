import { type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { events } from '../../../core/events/tables.ts'
import type { EventType } from '../../../core/events/types.ts'
import type { Staff } from '../../companies/feature.ts'
import type { Plan } from './plan.ts'

const BATCH = 2000

function* recordsets<T>(items: T[], toRecord: (item: T, place: number) => object): Generator<SQL> {
  for (let start = 0; start < items.length; start += BATCH) {
    const batch = items.slice(start, start + BATCH).map((item, at) => toRecord(item, start + at))
    yield sql`json_to_recordset(${JSON.stringify(batch)}) as given (id uuid, place int, name text, email text, phone text)`
  }
}

/** Adds an event for each record that `change` writes. `change` must return the ids. `data` is JSON. */
const withEvents = ({ companyId, userId }: Staff, type: EventType, data: string, change: SQL) => sql`
  with changed as (${change})
  insert into ${events} (actor_type, actor_id, type, company_id, customer_id, data)
  select 'user', ${userId}::uuid, ${type}::text, ${companyId}::uuid, id, ${data}::jsonb from changed`

function* statementsOf(staff: Staff, { creations, updates }: Plan): Generator<SQL> {
  for (const given of recordsets(creations, ({ values }, place) => ({ place, ...values }))) {
    // Records are created a microsecond apart, so that lists keep the file's order, and the first of several
    // rows with the same email becomes the oldest record.
    const insert = sql`
      insert into ${customers} (company_id, name, email, phone, created_at)
      select ${staff.companyId}::uuid, nullif(name, ''), nullif(email, ''), nullif(phone, ''), now() + place * interval '1 microsecond'
      from ${given} returning id`
    yield withEvents(staff, 'customer.created', '{}', insert)
  }

  const byEventData = Map.groupBy(updates, ({ changes = {} }) =>
    JSON.stringify({ fields: Object.keys(changes) }),
  )
  for (const [data, alike] of byEventData) {
    for (const given of recordsets(alike, ({ id, changes }) => ({ id, ...changes }))) {
      // Setting `created_at` to itself saves time. Postgres then treats the two indexes on that column as
      // changed, and does not search them for dead entries, which cannot exist yet.
      const update = sql`
        update ${customers} as stored
        set name = coalesce(given.name, stored.name), email = coalesce(given.email, stored.email),
          phone = coalesce(given.phone, stored.phone), created_at = stored.created_at, updated_at = now()
        from ${given} where stored.id = given.id returning stored.id`
      yield withEvents(staff, 'customer.updated', data, update)
    }
  }
}

export async function writePlan(tx: Transaction, staff: Staff, plan: Plan): Promise<void> {
  for (const statement of statementsOf(staff, plan)) await tx.execute(statement)
}
