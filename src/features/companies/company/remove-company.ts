import { eq, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { isConstraintViolation } from '../../../base/db/failures.ts'
import {
  companies,
  companyInvitations,
  companyMembers,
  companyCustomers as customers,
} from '../../../base/db/tables/companies.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'

const FIRST_STEP = 500
const LARGEST_STEP = 20_000
const MILLIS_A_STEP = 500

/**
 * Each step is sized to end well within a statement's time limit, whatever cascades from it. They share one
 * transaction, so that a foreign key of the app's which refuses a late step leaves all the records in place.
 */
async function removeCustomers(tx: Transaction, companyId: string, order: 'asc' | 'desc'): Promise<void> {
  const [forward, backward, past] = (order === 'asc' ? ['asc', 'desc', '>'] : ['desc', 'asc', '<']).map(
    sql.raw,
  )
  let [size, rest] = [FIRST_STEP, sql`true`]
  for (;;) {
    const startedAt = Date.now()
    // The cursor spares each step a walk over the rows that the earlier ones deleted.
    const step = sql`select created_at, id from ${customers} where company_id = ${companyId} and ${rest} order by created_at ${forward}, id ${forward} limit ${size}`
    const [last] = await tx.execute<{ time: string; id: string }>(
      sql`select created_at::timestamptz::text as time, id from (${step}) as step order by created_at ${backward}, id ${backward} limit 1`,
    )
    if (!last) return
    // What refers to these records may go with a later step.
    await tx
      .transaction((inner) =>
        inner.execute(sql`delete from ${customers} where id = any (array(select id from (${step}) as step))`),
      )
      .catch((error) => isConstraintViolation(error) || Promise.reject(error))
    rest = sql`(created_at, id) ${past} (${last.time}::text::timestamptz, ${last.id}::uuid)`
    size = Math.min(Math.ceil((size * MILLIS_A_STEP) / (Date.now() - startedAt + 1)), 4 * size, LARGEST_STEP)
  }
}

/** The caller must have locked the company row. */
export async function removeCompany(tx: Transaction, companyId: string, actor: Actor): Promise<void> {
  // Records may refer to older ones or to newer ones. Those that do both go together, in the next statement.
  for (const order of ['desc', 'asc'] as const) await removeCustomers(tx, companyId, order)
  // An adopted database may have foreign keys that do not cascade.
  for (const table of [companyInvitations, customers, companyMembers])
    await tx.delete(table).where(eq(table.companyId, companyId))
  await tx.delete(companies).where(eq(companies.id, companyId))
  await recordEvents(tx, actor, { type: 'company.deleted', companyId })
}
