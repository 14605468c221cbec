import { and, eq, inArray, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database } from '../../../base/db/connect.ts'
import { companyCustomers as customers, phoneKey } from '../../../base/db/tables/companies.ts'
import { typedAddress } from '../../../base/email-matching.ts'
import { pageSize } from '../../../base/http/paging.ts'
import { callingCodeInSql, nationalNumberInSql } from '../../../base/phones.ts'
import { customerSchema } from '../schemas.ts'
import { selectCustomers } from './customers.ts'

/** A made-up phone number may be on thousands of records. */
const MOST_SHOWN = 20

const shared = z.enum(['email', 'phone', 'user'])

export const duplicatesQuery = z.object({
  cursor: z
    .string()
    .regex(/^[\da-f-]{36}_(email|phone|user)$/, 'Must be the nextCursor of an earlier page')
    .optional(),
  limit: pageSize.default(50),
})

export const duplicatesSchema = z
  .object({
    shared: z.array(shared).describe('What all the records of the group have in common'),
    count: z.int(),
    customers: z.array(customerSchema).describe(`The oldest ${MOST_SHOWN} at most`),
  })
  .meta({ id: 'Duplicates' })

type Group = { shared: z.output<typeof shared>[]; ids: string[]; count: number; cursor: string }

/** Each page reads the company's records once. It compares hashes, which sort much faster than texts. */
export async function listDuplicates(
  db: Database,
  companyId: string,
  { cursor, limit }: z.output<typeof duplicatesQuery>,
) {
  const sharing = (key: string) =>
    sql.raw(`keys where "${key}" in (select "${key}" from keys group by 1 having count(*) > 1)`)
  const group = (kind: string) =>
    sql.raw(`select '${kind}' as kind, array_agg(id order by created_at, id) as ids`)
  const groups = await db.execute<Group>(sql`
    with keys as materialized (
      select id, created_at, uuid_hash_extended(user_id, 0) as "user", hashtextextended(${typedAddress(sql`email`)}, 0) as email,
        hashtextextended(nullif(${phoneKey}, ''), 0) as phone_end, phone
      from ${customers} where company_id = ${companyId}
    ), phones as materialized (
      select id, created_at, ${nationalNumberInSql(sql`phone`)} as number, nullif(${callingCodeInSql(sql`phone`)}, '') as code
      from ${sharing('phone_end')}
    ), found as (
      ${group('user')} from ${sharing('user')} group by "user"
      union all ${group('email')} from ${sharing('email')} group by email
      -- A phone with no calling code goes with the others, unless those have several.
      union all ${group('phone')} from (
        select *, min(code) over same <> max(code) over same as has_rivals from (
          -- The digits of an international phone are that phone even without the plus.
          select id, created_at, code, first_value(number) over (partition by concat(code, number) order by code) as number from phones
        ) as aligned window same as (partition by number)
      ) as read where number <> '' group by number, case when has_rivals then code end having count(*) > 1
    ), groups as (
      select array_agg(kind order by kind) as shared, ids, (ids[1] || '_' || min(kind)) collate "C" as cursor
      from found group by ids
    )
    select shared, ids[1:${sql.raw(`${MOST_SHOWN}`)}]::text[] as ids, cardinality(ids) as count, cursor, now()
    from groups where cursor > ${cursor ?? ''} order by cursor limit ${limit + 1}`)

  const page = groups.slice(0, limit)
  const listed = page.flatMap(({ ids }) => ids)
  const records = await selectCustomers(db).where(
    and(eq(customers.companyId, companyId), inArray(customers.id, listed)),
  )
  const byId = new Map(records.map((customer) => [customer.id, customer]))
  return {
    items: page.map(({ shared, count, ids }) => ({
      shared,
      count,
      customers: ids.flatMap((id) => byId.get(id) ?? []),
    })),
    nextCursor: (groups.length > limit && page.at(-1)?.cursor) || null,
  }
}
