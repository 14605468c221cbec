import { inArray, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { Problem } from '../../../base/errors.ts'
import { events } from '../../../core/events/tables.ts'
import type { EventType } from '../../../core/events/types.ts'
import type { Services } from '../../../core/services.ts'
import { actorOf, type Staff, undoLinksByEmail } from '../../companies/feature.ts'
import { personFields } from '../columns/person.ts'
import { BATCH, versionOf } from './load-customers.ts'
import type { Customer } from './match.ts'
import { changedIn, type Plan } from './plan.ts'

/** Postgres did not write all that was planned, most likely because a record has changed since it was read. */
export class Overtaken extends Problem {
  constructor() {
    const detail =
      'Nothing was imported. Customer records kept changing meanwhile, or a trigger or a policy skips a change.'
    super('conflict', { detail })
  }
}

type Batch = [statement: SQL, size: number]

function* recordsets<T>(items: T[], toRecord: (item: T, place: number) => object): Generator<Batch> {
  for (let start = 0; start < items.length; start += BATCH) {
    const batch = items.slice(start, start + BATCH).map((item, at) => toRecord(item, start + at))
    yield [
      sql`json_to_recordset(${JSON.stringify(batch)}) as given (id uuid, version int, place int, name text, email text, phone text)`,
      batch.length,
    ]
  }
}

/** Adds an event for each record that `change` writes. `change` must return the ids. `data` is JSON. */
const withEvents = ({ companyId, userId }: Staff, type: EventType, data: string, change: SQL) => sql`
  with changed as (${change})
  insert into ${events} (actor_type, actor_id, type, company_id, customer_id, data)
  select 'user', ${userId}::uuid, ${type}::text, ${companyId}::uuid, id, ${data}::jsonb from changed`

function* updatesOf(staff: Staff, { updates }: Plan): Generator<Batch> {
  for (const [key, alike] of Map.groupBy(updates, (customer) => changedIn(customer).join())) {
    const fields = personFields.filter((field) => key.includes(field))
    const toRecord = ({ id, version, values }: Customer) => {
      const record: Record<string, unknown> = { id, version }
      for (const field of fields) record[field] = values[field]
      return record
    }
    for (const [given, size] of recordsets(alike, toRecord)) {
      // Setting `created_at` to itself saves time. Postgres then treats the two indexes on that column as
      // changed, and does not search them for dead entries, which cannot exist yet.
      const update = sql`
        update ${customers} as stored
        set ${sql.raw(fields.map((field) => `${field} = given.${field}`).join())}, created_at = stored.created_at, updated_at = now()
        from ${given} where stored.id = given.id and ${versionOf('stored')} = given.version returning stored.id`
      yield [withEvents(staff, 'customer.updated', JSON.stringify({ fields }), update), size]
    }
  }
}

function* insertsOf(staff: Staff, { creations }: Plan): Generator<Batch> {
  for (const [given, size] of recordsets(creations, ({ values }, place) => ({ place, ...values }))) {
    // Records are created a microsecond apart, so that lists keep the file's order, and the first of several
    // rows with the same email becomes the oldest record.
    const insert = sql`
      insert into ${customers} (company_id, name, email, phone, created_at)
      select ${staff.companyId}::uuid, nullif(name, ''), nullif(email, ''), nullif(phone, ''), now() + place * interval '1 microsecond'
      from ${given} returning id`
    yield [withEvents(staff, 'customer.created', '{}', insert), size]
  }
}

function* idsInBatches(records: Customer[]): Generator<string[]> {
  for (let start = 0; start < records.length; start += BATCH)
    yield records.slice(start, start + BATCH).map(({ id }) => id)
}

/** Keeps the records that an overtaken plan wanted to change from changing again. */
export async function lockUpdates(tx: Transaction, { updates }: Plan): Promise<void> {
  for (const ids of idsInBatches(updates))
    await tx
      .select({ id: customers.id })
      .from(customers)
      .where(inArray(customers.id, ids))
      .for('no key update')
}

/** Returns how many records it created, which is fewer than planned if a trigger of the app's skips some. */
export async function writePlan(
  services: Services,
  tx: Transaction,
  staff: Staff,
  plan: Plan,
): Promise<number> {
  for (const [update, size] of updatesOf(staff, plan))
    if ((await tx.execute(update)).count !== size) throw new Overtaken()
  for (const ids of idsInBatches(plan.updates.filter(({ before }) => before?.email)))
    await undoLinksByEmail(services, tx, ids, actorOf(staff))
  let created = 0
  for (const [insert] of insertsOf(staff, plan)) created += (await tx.execute(insert)).count
  return created
}
