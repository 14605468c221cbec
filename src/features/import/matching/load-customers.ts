import { and, eq, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { statement } from '../../../base/db/statement.ts'
import { companyCustomers as customers, nameKey, phoneKey } from '../../../base/db/tables/companies.ts'
import { id as uuid } from '../../../base/http/fields.ts'
import { keyset } from '../../../base/http/paging.ts'
import { typedAddress } from '../../../base/person/emails.ts'
import { cleanPhone } from '../../../base/person/phones.ts'
import { cleanEmail } from '../../../base/text.ts'
import { aliases } from '../../companies/feature.ts'
import { clean, keysOf, lengthOf } from '../columns/person.ts'
import type { Row } from '../columns/row.ts'
import type { Memory } from '../formats/memory.ts'
import type { Customer } from './match.ts'

export const BATCH = 2000
/** The most records to load for one name, email or phone. A value that common identifies nobody. */
const MAX_PER_KEY = 5000

type Described = Record<'name' | 'email' | 'phone', string | null>
/** `aliases` is JSON. */
type Stored = Described & { id: string; linked: boolean; version: number; aliases: string | null }

/** It changes whenever anything that a match depends on does. */
export const versionOf = (record: string): SQL<number> =>
  sql`hashtext(row(${sql.raw(['name', 'email', 'phone', 'user_id'].map((column) => `${record}.${column}`).join())})::text)`

const columnsOf = (
  record: string,
) => sql`id, user_id is not null as linked, name, email, phone, ${versionOf(record)} as version, (
  select json_agg(alias)::text from ${aliases} as alias where customer_id = ${sql.raw(record)}.id
) as aliases`

const valuesOf = ({ name, email, phone }: Described) => ({
  name: clean(name ?? ''),
  email: cleanEmail(email ?? ''),
  phone: cleanPhone(phone ?? ''),
})

/** In bytes, for a record and what a plan keeps for it, without its texts. */
const RECORD_SIZE = 400

function toCustomer(stored: Stored, memory: Memory): Customer {
  const { id, linked, version } = stored
  const values = valuesOf(stored)
  memory.take(RECORD_SIZE + 4 * (lengthOf(values) + (stored.aliases?.length ?? 0)))
  const others: (Described & { id: string; is_merged: boolean })[] | undefined = stored.aliases
    ? JSON.parse(stored.aliases)
    : undefined
  return {
    id,
    linked,
    version,
    values,
    keys: keysOf(values),
    aliases: others?.map((alias) => ({ id: alias.id, isMerged: alias.is_merged, ...valuesOf(alias) })),
  }
}

async function loadAll(tx: Transaction, companyId: string, memory: Memory): Promise<Customer[]> {
  const loaded: Customer[] = []
  let cursor: string | undefined
  do {
    const paging = keyset(customers, { cursor, limit: BATCH })
    const rows = await tx.execute<Stored & { cursor: string }>(sql`
      select ${columnsOf('company_customer')}, ${paging.cursor} as cursor from ${customers}
      where ${and(eq(customers.companyId, companyId), paging.after)} order by created_at, id limit ${BATCH}`)
    loaded.push(...rows.map((stored) => toCustomer(stored, memory)))
    cursor = rows[BATCH - 1]?.cursor
  } while (cursor)
  return loaded
}

function prepareLookups() {
  const inCompany = sql`company_id = $1::uuid`
  const columns = sql`id, company_id, user_id, name, email, phone, created_at`
  // Each key costs one index lookup. `offset 0` stops the planner from scanning the whole company instead.
  const sharing = (key: SQL, indexed: SQL, given: SQL = sql`${key} <> ''`) => sql`
    select found.* from (select distinct ${key} as wanted from given where ${given}) as keys,
    lateral (
      select * from (select ${columns} from ${customers} where ${key} = wanted and ${indexed} offset 0) as anywhere
      where ${inCompany} limit ${sql.raw(`${MAX_PER_KEY}`)}
    ) as found`
  const mergedInto = (key: SQL) => sql`
    select found.* from (select distinct ${key} as wanted from given) as keys,
    lateral (select customer_id from ${aliases} where ${key} = wanted offset 0) as alias,
    lateral (select ${columns} from ${customers} where id = customer_id offset 0) as found where ${inCompany}`
  const lookups = [
    mergedInto(sql`id`),
    mergedInto(phoneKey),
    mergedInto(typedAddress(sql`email`)),
    sharing(sql`id`, sql`true`, sql`id is not null`),
    sharing(typedAddress(sql`email`), sql`true`),
    sharing(nameKey, inCompany),
    sharing(phoneKey, sql`${inCompany} and phone is not null`, sql`phone <> ''`),
  ]

  return statement<Stored & { place: number }>(sql`
    with given as (select * from json_to_recordset((select $2::text::json)) as given (id uuid, name text, email text, phone text))
    select ${columnsOf('alike')}, date_part('epoch', created_at) as place from (${sql.join(lookups, sql` union `)}) as alike
    limit (select $3::int)`)
}

const lookUp = prepareLookups()

/** Loads the records that share an id, email, name or phone with a row. No other record can match. */
async function loadCandidates(
  tx: Transaction,
  companyId: string,
  rows: Row[],
  memory: Memory,
): Promise<Customer[]> {
  const found = new Map<string, [place: number, Customer]>()
  for (let start = 0; start < rows.length; start += BATCH) {
    // An invalid row can match only by id. Its other values are left out, as Postgres might reject them.
    const given = rows.slice(start, start + BATCH).map(({ id, values, fault }) => ({
      id: id && uuid.safeParse(id).success ? id : null,
      ...(!fault && values),
    }))
    // Common names can find a whole company. The answer needs as much memory again while it is read.
    const most = Math.floor(memory.left / (3 * RECORD_SIZE))
    const alike = await lookUp(tx, companyId, JSON.stringify(given), most + 1)
    if (alike.length > most) memory.take(Infinity)
    for (const stored of alike)
      if (!found.has(stored.id)) found.set(stored.id, [stored.place, toCustomer(stored, memory)])
  }
  return [...found.values()].sort(([a], [b]) => a - b).map(([, customer]) => customer)
}

/**
 * Loads every record that a row could match, oldest first. The cost depends on the size of the file, not of
 * the company.
 */
export async function loadCustomers(
  tx: Transaction,
  companyId: string,
  rows: Row[],
  memory: Memory,
): Promise<Customer[]> {
  // Just after a large import, the planner's statistics still show the company as small, so it would scan or
  // sort all of the company's records in each query.
  await tx.execute(
    sql`select set_config(name, 'off', true) from unnest(array['enable_sort', 'enable_seqscan', 'jit']) as name`,
  )
  const beyond = await tx.execute(sql`
    select from ${customers} where company_id = ${companyId} order by created_at offset ${Math.ceil(rows.length * 1.5)} limit 1`)
  return beyond.length > 0 ? loadCandidates(tx, companyId, rows, memory) : loadAll(tx, companyId, memory)
}
