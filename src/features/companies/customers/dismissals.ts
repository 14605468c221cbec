import { eq, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database, Queryable } from '../../../base/db/connect.ts'
import { companyCustomers as customers, phoneKey } from '../../../base/db/tables/companies.ts'
import { transact } from '../../../base/db/transact.ts'
import { Problem } from '../../../base/errors.ts'
import { id } from '../../../base/http/fields.ts'
import { typedAddress } from '../../../base/person/emails.ts'
import { sha256 } from '../../../base/sha256.ts'
import { recordEvents } from '../../../core/events/record.ts'
import { actorOf, type Staff } from '../company/membership.ts'
import { dismissals } from '../tables.ts'
import { groupsIn, MOST_SHOWN, readBuckets } from './duplicate-groups.ts'

export const dismissal = z.strictObject({
  ids: z
    .array(id)
    .min(2)
    .max(1000)
    .refine((ids) => new Set(ids).size > 1, 'Must name two different records'),
})

/** Gives a test of whether staff have dismissed all of these records together. */
export async function readDismissals(db: Queryable, companyId: string) {
  const rows = await db
    .select({ customerId: dismissals.customerId, dismissal: dismissals.dismissal, readAt: sql`now()` })
    .from(dismissals)
    .innerJoin(customers, eq(customers.id, dismissals.customerId))
    .where(eq(customers.companyId, companyId))
  const byRecord = Map.groupBy(rows, ({ customerId }) => customerId)
  const of = (id = '') => byRecord.get(id)?.map((row) => row.dismissal) ?? []
  return (ids: string[]) => of(ids[0]).some((one) => ids.every((id) => of(id).includes(one)))
}

/** A large group shows only its oldest records, which then stand for all of it. */
async function wholeGroupOf(db: Queryable, companyId: string, ids: string[]): Promise<string[]> {
  if (ids.length !== MOST_SHOWN) return ids
  const keys = [sql`user_id`, typedAddress(sql`email`), phoneKey]
  const sharesKey = keys.map(
    (key) => sql`${key} = (select ${key} from ${customers} as one where id = ${ids[0]})`,
  )
  const buckets = await readBuckets(
    db,
    sql`company_id = ${companyId} and (${sql.join(sharesKey, sql` or `)})`,
  )
  const shown = buckets
    .flatMap(groupsIn)
    .find((group) => group.ids.slice(0, MOST_SHOWN).sort().join() === ids.join())
  return shown?.ids ?? ids
}

/** Hides each group whose records are all among these, until another record joins it. */
export async function dismissDuplicates(db: Database, staff: Staff, given: string[]): Promise<void> {
  const { companyId } = staff
  const ids = await wholeGroupOf(db, companyId, [...new Set(given)].sort())
  await transact(db, companyId, async (tx) => {
    const [counted] = await tx.execute<{ found: number; added: number }>(sql`
      with records as (
        select id from ${customers} where company_id = ${companyId}
          and id = any (array(select value::uuid from json_array_elements_text(${JSON.stringify(ids)}::text::json))) for key share
      ), added as (
        insert into ${dismissals} (customer_id, dismissal) select id, ${sha256(ids.join(), 'base64url')} from records
        on conflict do nothing returning 1
      )
      select (select count(*)::int from records) as found, (select count(*)::int from added) as added`)
    if (counted?.found !== ids.length) throw new Problem('not_found')
    if (counted.added > 0)
      await recordEvents(tx, actorOf(staff), {
        type: 'duplicates.dismissed',
        companyId,
        data: { count: ids.length },
      })
  })
}
