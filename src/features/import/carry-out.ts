import { type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { companyCustomers as customers } from '../../base/db/tables/companies.ts'
import { events } from '../../core/events/tables.ts'
import type { EventType } from '../../core/events/types.ts'
import type { Staff } from '../companies/feature.ts'
import type { Plan } from './plan.ts'

const BATCH = 2000

const recordset = (rows: object[]) =>
  sql`json_to_recordset(${JSON.stringify(rows)}) as given (id uuid, place int, name text, email text, phone text, data jsonb)`

/** `change` returns each record's `id` and its event's `data`. */
const withEvents = ({ companyId, userId }: Staff, type: EventType, change: SQL) => sql`
  with changed as (${change})
  insert into ${events} (actor_type, actor_id, type, company_id, customer_id, data)
  select 'user', ${userId}::uuid, ${type}::text, ${companyId}::uuid, id, data from changed`

function* statementsOf(staff: Staff, { creations, updates }: Plan): Generator<SQL> {
  for (let start = 0; start < creations.length; start += BATCH) {
    const batch = creations
      .slice(start, start + BATCH)
      .map(({ values }, at) => ({ place: start + at, ...values }))
    // A microsecond apart, so that lists keep the file's order, and a family's first row is its oldest.
    const insert = sql`
      insert into ${customers} (company_id, name, email, phone, created_at)
      select ${staff.companyId}::uuid, nullif(name, ''), nullif(email, ''), nullif(phone, ''), now() + place * interval '1 microsecond'
      from ${recordset(batch)} returning id, '{}'::jsonb as data`
    yield withEvents(staff, 'customer.created', insert)
  }

  for (let start = 0; start < updates.length; start += BATCH) {
    const batch = updates
      .slice(start, start + BATCH)
      .map(({ id, changes = {} }) => ({ id, ...changes, data: { fields: Object.keys(changes) } }))
    const update = sql`
      update ${customers} as stored
      set name = coalesce(given.name, stored.name), email = coalesce(given.email, stored.email),
        phone = coalesce(given.phone, stored.phone), updated_at = now()
      from ${recordset(batch)} where stored.id = given.id
      returning stored.id, given.data`
    yield withEvents(staff, 'customer.updated', update)
  }
}

export async function carryOut(tx: Transaction, staff: Staff, plan: Plan): Promise<void> {
  for (const statement of statementsOf(staff, plan)) await tx.execute(statement)
}
