import { sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { companyCustomers as customers } from '../../base/db/tables/companies.ts'
import { transact } from '../../base/db/transact.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { NewEvent } from '../../core/events/types.ts'
import type { Services } from '../../core/services.ts'
import { actorOf, lockAs, type Staff } from '../companies/feature.ts'
import { loadCustomers } from './load-customers.ts'
import { type Plan, planImport } from './plan.ts'
import { type ReadOptions, readCustomerFile } from './read-file.ts'
import { inTurn } from './turns.ts'

const BATCH = 2000

export function importCustomers(
  services: Services,
  staff: Staff,
  bytes: Uint8Array,
  options: ReadOptions & { dryRun: boolean },
) {
  const { db, importLimits } = services
  return inTurn(db, staff.companyId, bytes.length, async () => {
    const { rows, ...reading } = await readCustomerFile(bytes, options, importLimits)
    const { creations, updates, unchanged, errors } = await transact(db, async (tx) => {
      // Held to the end, so that two imports of one file cannot both create its rows.
      await lockAs(tx, staff, 'member')
      const plan = await planImport(rows, await loadCustomers(tx, staff.companyId, rows))
      if (!options.dryRun) await carryOut(tx, staff, plan)
      return plan
    })
    return {
      created: creations.length,
      updated: updates.size,
      unchanged,
      errors,
      dryRun: options.dryRun,
      ...reading,
    }
  })
}

async function carryOut(tx: Transaction, staff: Staff, { creations, updates }: Plan): Promise<void> {
  const { companyId } = staff
  const recordset = (rows: object[]) =>
    sql`json_to_recordset(${JSON.stringify(rows)}) as given (id uuid, place int, name text, email text, phone text)`

  for (let start = 0; start < creations.length; start += BATCH) {
    const batch = creations.slice(start, start + BATCH)
    // A microsecond apart, so that lists keep the file's order, and a family's first row is its oldest.
    const created = await tx.execute<{ id: string }>(sql`
      insert into ${customers} (company_id, name, email, phone, created_at)
      select ${companyId}::uuid, nullif(name, ''), nullif(email, ''), nullif(phone, ''), now() + place * interval '1 microsecond'
      from ${recordset(batch.map(({ values }, index) => ({ place: start + index, ...values })))}
      returning id`)
    await recordEvents(
      tx,
      actorOf(staff),
      created.map(({ id }): NewEvent => ({ type: 'customer.created', companyId, customerId: id })),
    )
  }

  const changed = [...updates]
  for (let start = 0; start < changed.length; start += BATCH) {
    const batch = changed.slice(start, start + BATCH)
    await tx.execute(sql`
      update ${customers} as stored
      set name = coalesce(given.name, stored.name), email = coalesce(given.email, stored.email),
        phone = coalesce(given.phone, stored.phone), updated_at = now()
      from ${recordset(batch.map(([{ id }, changes]) => ({ id, ...changes })))}
      where stored.id = given.id and stored.id = any(${sql.param(batch.map(([{ id }]) => id))}::uuid[])`)
    await recordEvents(
      tx,
      actorOf(staff),
      batch.map(
        ([{ id }, changes]): NewEvent => ({
          type: 'customer.updated',
          companyId,
          customerId: id,
          data: { fields: Object.keys(changes) },
        }),
      ),
    )
  }
}
