import { and, eq, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers, nameKey, phoneKey } from '../../../base/db/tables/companies.ts'
import { typedAddress } from '../../../base/email-matching.ts'
import { id as uuid } from '../../../base/http/fields.ts'
import { keyset } from '../../../base/http/paging.ts'
import { cleanPhone } from '../../../base/phones.ts'
import { cleanEmail } from '../../../base/text.ts'
import { clean, keysOf } from '../columns/person.ts'
import type { Row } from '../columns/row.ts'
import type { Customer } from './match.ts'

const BATCH = 2000
/** The most records to load for one name, email or phone. A value that common identifies nobody. */
const MAX_PER_KEY = 5000

type Stored = Pick<typeof customers.$inferSelect, 'id' | 'userId' | 'name' | 'email' | 'phone'>

function toCustomer({ id, userId, name, email, phone }: Stored): Customer {
  const values = { name: clean(name ?? ''), email: cleanEmail(email ?? ''), phone: cleanPhone(phone ?? '') }
  return { id, linked: userId !== null, values, keys: keysOf(values) }
}

async function loadAll(tx: Transaction, companyId: string): Promise<Customer[]> {
  const { id, userId, name, email, phone } = customers
  const loaded: Customer[] = []
  let cursor: string | undefined
  do {
    const paging = keyset(customers, { cursor, limit: BATCH })
    const rows = await tx
      .select({ id, userId, name, email, phone, cursor: paging.cursor })
      .from(customers)
      .where(and(eq(customers.companyId, companyId), paging.after))
      .orderBy(...paging.order)
      .limit(BATCH)
    loaded.push(...rows.map(toCustomer))
    cursor = rows[BATCH - 1]?.cursor
  } while (cursor)
  return loaded
}

/** Loads the records that share an id, email, name or phone with a row. No other record can match. */
async function loadCandidates(tx: Transaction, companyId: string, rows: Row[]): Promise<Customer[]> {
  const inCompany = sql`company_id = ${companyId}`
  // Each key costs one index lookup. `offset 0` stops the planner from scanning the whole company instead.
  const sharing = (key: SQL, indexed: SQL, given: SQL = sql`${key} <> ''`) => sql`
    select found.* from (select distinct ${key} as wanted from given where ${given}) as keys,
    lateral (
      select * from (select id, company_id, user_id, name, email, phone, created_at from ${customers} where ${key} = wanted and ${indexed} offset 0) as anywhere
      where ${inCompany} limit ${MAX_PER_KEY}
    ) as found`
  const lookups = [
    sharing(sql`id`, sql`true`, sql`id is not null`),
    sharing(typedAddress(sql`email`), sql`true`),
    sharing(nameKey, inCompany),
    sharing(phoneKey, sql`${inCompany} and phone is not null`, sql`phone <> ''`),
  ]

  const found = new Map<string, [place: number, Customer]>()
  for (let start = 0; start < rows.length; start += BATCH) {
    // An invalid row can match only by id. Its other values are left out, as Postgres might reject them.
    const given = rows.slice(start, start + BATCH).map(({ id, values, fault }) => ({
      id: id && uuid.safeParse(id).success ? id : null,
      ...(!fault && values),
    }))
    const alike = await tx.execute<Stored & { place: number }>(sql`
      with given as (select * from json_to_recordset(${JSON.stringify(given)}) as given (id uuid, name text, email text, phone text))
      select id, user_id as "userId", name, email, phone, date_part('epoch', created_at) as place
      from (${sql.join(lookups, sql` union `)}) as alike`)
    for (const stored of alike) found.set(stored.id, [stored.place, toCustomer(stored)])
  }
  return [...found.values()].sort(([a], [b]) => a - b).map(([, customer]) => customer)
}

/**
 * Loads every record that a row could match, oldest first. The cost depends on the size of the file, not of
 * the company.
 */
export async function loadCustomers(tx: Transaction, companyId: string, rows: Row[]): Promise<Customer[]> {
  // Just after a large import, the planner's statistics still show the company as small, so it would scan or
  // sort all of the company's records in each query.
  await tx.execute(
    sql`select set_config(name, 'off', true) from unnest(array['enable_sort', 'enable_seqscan', 'jit']) as name`,
  )
  const beyond = await tx.execute(sql`
    select from ${customers} where company_id = ${companyId} order by created_at offset ${Math.ceil(rows.length * 1.5)} limit 1`)
  return beyond.length > 0 ? loadCandidates(tx, companyId, rows) : loadAll(tx, companyId)
}
