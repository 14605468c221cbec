import { sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { only } from '../../../base/db/transact.ts'
import { CUSTOMERS } from './references.ts'

// Reads what two records hold in each column that a merge may change, the app's own columns among them.

export type Side = 'keep' | 'drop'
export type Pair = Record<Side, string>

interface Column {
  name: string
  quoted: string
  type: string
  default: string | null
  /** The default cannot be worked out again: it has effects, or it depends on who wrote the row. */
  isDefaultUnknown: boolean
  /** The database gives each row a value of its own, such as a serial number, a random token or a search vector. */
  isFilledPerRow: boolean
}

/** The values are as Postgres writes them in text. */
export interface Field extends Column, Record<Side, string | null> {
  isSame: boolean
  isBlank: Record<Side, boolean>
}

const NOT_MERGED = ['id', 'company_id', 'user_id', 'is_linked_by_email', 'created_at', 'updated_at']
const NOW =
  /\b(?:now|(?:clock|statement|transaction)_timestamp)\(\)|\b(?:current_date|current_timestamp|localtimestamp)\b(?:\(\d\))?/gi

async function readColumns(tx: Transaction): Promise<Column[]> {
  const stored = sql`coalesce(adbin, typdefaultbin)`
  const text = sql<string | null>`pg_get_expr(${stored}, 0)`
  const isVolatile = sql`exists (
    select from regexp_matches(${stored}::text, ':funcid ([0-9]+)', 'g') as call join pg_proc on pg_proc.oid = call[1]::oid
    where provolatile = 'v' and proname <> 'clock_timestamp'
  )`
  const columns = await tx
    .select({
      name: sql<string>`attname::text`,
      quoted: sql<string>`quote_ident(attname)`,
      type: sql<string>`format_type(atttypid, atttypmod)`,
      default: text,
      isDefaultUnknown: sql<boolean>`${isVolatile} or (${text} ~ 'current_setting') is true`,
      isFilledPerRow: sql<boolean>`attidentity <> '' or typname = 'tsvector' or (${isVolatile} and ${text} ~* 'nextval|random|uuid|nanoid|ulid|cuid')`,
    })
    .from(
      sql`pg_attribute join pg_type on pg_type.oid = atttypid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)`,
    )
    .where(sql`attrelid = ${CUSTOMERS} and attnum > 0 and not attisdropped and attgenerated = ''`)
    .orderBy(sql`attnum`)
  return columns.filter(({ name }) => !NOT_MERGED.includes(name))
}

/** Every type can be compared as text, also one that has no `=`. */
const comparable = (value: string, { type }: Column) =>
  /^numeric[^[]*$/.test(type) ? `trim_scale(${value})::text` : `(${value})::text`

/** An empty value is a blank only without a default. Beside the default `{email,sms}`, it is a refusal of both. */
function isBlank(record: string, column: Column): string {
  const value = `${record}.${column.quoted}`
  const { default: expression, type } = column
  const isOfItsTime = expression?.match(NOW)
  if (
    !expression ||
    column.isDefaultUnknown ||
    (isOfItsTime && !/^(timestamp|date|bigint|integer|numeric|double)/.test(type))
  )
    return `coalesce(${value}::text, '') in ('', '{}', '[]')`
  if (!isOfItsTime)
    return `${value} is null or ${comparable(value, column)} = ${comparable(`(${expression})::${type}`, column)}`

  /** The default as it was about when the record was made. */
  const defaultAt = (sign: string) =>
    `(${expression.replace(NOW, (now) => `(${record}.created_at::timestamptz ${sign} interval '1 minute')${/date/i.test(now) ? '::date' : ''}`)})::${type}`
  return `${value} is null or ${value} between ${defaultAt('-')} and ${defaultAt('+')}`
}

export async function readFields(tx: Transaction, { keep, drop }: Pair): Promise<Field[]> {
  const columns = await readColumns(tx)
  const compared = columns.map((column) => {
    const [kept, dropped] = [`kept.${column.quoted}`, `dropped.${column.quoted}`]
    return `json_build_object(
      'keep', ${kept}::text, 'drop', ${dropped}::text,
      'isSame', ${comparable(kept, column)} is not distinct from ${comparable(dropped, column)},
      'isBlank', json_build_object('keep', ${isBlank('kept', column)}, 'drop', ${isBlank('dropped', column)})
    )`
  })
  const rows = await tx
    .select({ values: sql<string>`to_json(array[${sql.raw(compared.join())}])::text` })
    .from(sql`${customers} as kept, ${customers} as dropped`)
    .where(sql`kept.id = ${keep} and dropped.id = ${drop}`)
  const values = JSON.parse(only(rows).values)
  return columns.map((column, place) => ({ ...column, ...values[place] }))
}
