import { type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { only } from '../../../base/db/transact.ts'
import { invalidRequest } from '../../../base/errors.ts'
import { isSameValue } from '../../../base/person/same-person.ts'
import { cleanText } from '../../../base/text.ts'
import type { Customer } from './customers.ts'

// Decides which value each column of the kept record gets, the app's own columns among them.

export type Side = 'keep' | 'drop'
export type Pair = Record<Side, string>

interface Column {
  name: string
  quoted: string
  type: string
  default: string | null
  /** Each row gets a value of its own, such as a serial number or a random token. */
  isGenerated: boolean
  isTime: boolean
}

/** The values are as Postgres writes them in text. */
interface Values extends Record<Side, string | null> {
  isSame: boolean
  isBlank: Record<Side, boolean>
}

export interface ValuesPlan {
  /** The columns that take the dropped record's value. */
  taken: (Column & Values)[]
  /** The fields that have two values, and no choice. */
  conflicts: string[]
  /** Those whose dropped value is lost unless somebody chooses. The other conflicts stop the merge. */
  discarded: string[]
}

export const CUSTOMERS: SQL = sql.raw(`'companies.company_customer'::regclass`)

const OUR_FIELDS = ['name', 'email', 'phone', 'status']
const NOT_MERGED = ['id', 'company_id', 'user_id', 'is_linked_by_email', 'created_at', 'updated_at']

/** In such a column a blank says something too: that the record is in use. */
const IS_ABOUT_THE_RECORD =
  /delet|archiv|remov|discard|trash|destroy|erased|anonymi|merged|hidden|activ(e|at)|[ds]?abled/i

async function readColumns(tx: Transaction): Promise<Column[]> {
  const columns = await tx
    .select({
      name: sql<string>`attname::text`,
      quoted: sql<string>`quote_ident(attname)`,
      type: sql<string>`format_type(atttypid, atttypmod)`,
      default: sql<string | null>`coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0))`,
      isGenerated: sql<boolean>`attidentity <> '' or exists (
        select from regexp_matches(coalesce(adbin, typdefaultbin)::text, ':funcid ([0-9]+)', 'g') as call
        join pg_proc on pg_proc.oid = call[1]::oid where provolatile = 'v'
      )`,
      isTime: sql<boolean>`atttypid = any ('{date,timestamp,timestamptz}'::regtype[])`,
    })
    .from(
      sql`pg_attribute join pg_type on pg_type.oid = atttypid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)`,
    )
    .where(sql`attrelid = ${CUSTOMERS} and attnum > 0 and not attisdropped and attgenerated = ''`)
    .orderBy(sql`attnum`)
  return columns.filter(({ name }) => !NOT_MERGED.includes(name))
}

/** Every type can be compared as jsonb, also one that has no `=`. */
function isBlank(record: string, column: Column): string {
  const value = `${record}.${column.quoted}`
  const isEmpty = `coalesce(to_jsonb(${value}), 'null') in ('null', '""', '[]', '{}')`
  if (!column.default) return isEmpty
  // Such a default was the time at which the record was made.
  if (column.isTime && /^\(?(now|current_|local|\w+_timestamp)[^+-]*$/i.test(column.default))
    return `${isEmpty} or ${value} between (${record}.created_at - interval '1 minute')::${column.type} and (${record}.created_at + interval '1 minute')::${column.type}`
  return column.isGenerated
    ? isEmpty
    : `${isEmpty} or to_jsonb(${value}) = to_jsonb((${column.default})::${column.type})`
}

async function readValues(tx: Transaction, { keep, drop }: Pair, columns: Column[]): Promise<Values[]> {
  const compared = columns.map(
    (column) => `json_build_object(
      'keep', kept.${column.quoted}::text, 'drop', dropped.${column.quoted}::text,
      'isSame', to_jsonb(kept.${column.quoted}) is not distinct from to_jsonb(dropped.${column.quoted}),
      'isBlank', json_build_object('keep', ${isBlank('kept', column)}, 'drop', ${isBlank('dropped', column)})
    )`,
  )
  const rows = await tx
    .select({ values: sql<string>`to_json(array[${sql.raw(compared.join())}])::text` })
    .from(sql`${customers} as kept, ${customers} as dropped`)
    .where(sql`kept.id = ${keep} and dropped.id = ${drop}`)
  return JSON.parse(only(rows).values)
}

/** The side whose value loses nothing of the other's, if there is one. */
function losslessSide({ name, keep, drop, isSame, isBlank }: Column & Values): Side | undefined {
  if (isSame) return 'keep'
  if (name === 'status') return keep === 'banned' ? 'keep' : drop === 'banned' ? 'drop' : undefined
  if (name === 'name' || name === 'email' || name === 'phone') {
    if (!cleanText(drop ?? '') || isSameValue(name, keep ?? '', drop ?? '')) return 'keep'
    return cleanText(keep ?? '') ? undefined : 'drop'
  }
  if (isBlank.keep && isBlank.drop) return 'keep'
  if (IS_ABOUT_THE_RECORD.test(name)) return undefined
  return isBlank.drop ? 'keep' : isBlank.keep ? 'drop' : undefined
}

export async function planValues(
  tx: Transaction,
  pair: Pair,
  choose: Record<string, Side>,
): Promise<ValuesPlan> {
  const columns = await readColumns(tx)
  const unknown = Object.keys(choose).filter((field) => !columns.some(({ name }) => name === field))
  if (unknown.length > 0)
    throw invalidRequest(
      unknown.map((field) => ({ path: ['choose', field], message: 'There is no such field' })),
    )

  const values = await readValues(tx, pair, columns)
  const plan: ValuesPlan = { taken: [], conflicts: [], discarded: [] }
  for (const [place, column] of columns.entries()) {
    const field = { ...column, ...only(values.slice(place)) }
    const { name } = field
    const side = losslessSide(field) ?? (Object.hasOwn(choose, name) ? choose[name] : undefined)
    // The dropped record may refer to itself.
    if (side === 'drop')
      plan.taken.push({ ...field, drop: field.drop === pair.drop ? pair.keep : field.drop })
    if (side) continue
    if (OUR_FIELDS.includes(name) || field.isGenerated) plan.discarded.push(name)
    if (!field.isGenerated) plan.conflicts.push(name)
  }
  return plan
}

/** The kept record with our own fields as they would be. */
export function withTaken(kept: Customer, dropped: Customer, { taken }: ValuesPlan): Customer {
  const from = (field: string) => (taken.some(({ name }) => name === field) ? dropped : kept)
  return {
    ...kept,
    name: from('name').name,
    email: from('email').email,
    phone: from('phone').phone,
    status: from('status').status,
  }
}
