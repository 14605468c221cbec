import { type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { isRestricted } from '../../../base/db/row-security.ts'

export const CUSTOMERS: SQL = sql.raw(`'companies.company_customer'::regclass`)

/** Columns of the app's that hold a customer record's key. Postgres has quoted the names. */
export interface Reference {
  tableId: string
  table: string
  /** Each of the table's columns, with the record's column that it repeats. */
  pairs: [column: string, source: string][]
  /** Its foreign key is to another table of the app's, and includes that table's reference. */
  isIndirect: boolean
  /** That key has `on update cascade`. */
  movesByItself: boolean
  mayRead: boolean
  /** Deleting the record would delete or clear rows that we may not see. */
  mayLoseRows: boolean
}

const OUR_TABLES = sql.raw(
  `'{companies.claim_code,companies.undone_link,companies.customer_alias,companies.duplicate_dismissal}'::regclass[]`,
)

/** A query for a table and its partitions, if it has any. */
export const withPartitions = (table: SQL): SQL =>
  sql`(select ${table}::oid union select relid from pg_partition_tree(${table}::oid)) as parts (id)`

const nameOf = (table: SQL, number: SQL) =>
  sql`(select quote_ident(attname) from pg_attribute where (attrelid, attnum) = (${table}, ${number}))`

/** It follows the app's keys as far as they carry the record's id. */
export function readReferences(tx: Transaction): Promise<Reference[]> {
  const mayRead = sql`has_schema_privilege((select relnamespace from pg_class where oid = holder), 'usage')
    and (select bool_and(has_column_privilege(holder, number, 'select')) from unnest(numbers) as number)`
  return tx
    .select({
      tableId: sql<string>`holder::text`,
      table: sql<string>`holder::regclass::text`,
      pairs: sql`(
        select json_agg(json_build_array(${nameOf(sql`holder`, sql`number`)}, ${nameOf(CUSTOMERS, sql`source`)}))::text
        from unnest(numbers, sources) as pair (number, source)
      )`.mapWith((text): Reference['pairs'] => JSON.parse(text)),
      isIndirect: sql<boolean>`is_indirect`,
      movesByItself: sql<boolean>`follows_update`,
      mayRead: sql<boolean>`${mayRead}`,
      mayLoseRows: sql<boolean>`follows_deletion and (${isRestricted(sql`holder`)} or not (${mayRead}))`,
    })
    .from(sql`(
      with recursive key (holder, numbers, sources, is_indirect, follows_update, follows_deletion) as (
        select conrelid, conkey, confkey, false, false, confdeltype not in ('a', 'r') from pg_constraint
        where contype = 'f' and conparentid = 0 and confrelid = ${CUSTOMERS} and conrelid <> all (${OUR_TABLES})
        union
        select conrelid, carried.numbers, carried.sources, true, confupdtype = 'c', false
        from key join pg_constraint on contype = 'f' and conparentid = 0 and confrelid = holder and holder <> ${CUSTOMERS},
          lateral (
            select array_agg(conkey[array_position(confkey, number)]) as numbers, array_agg(source) as sources
            from unnest(key.numbers, key.sources) as pair (number, source) where number = any (confkey)
          ) as carried
        where (select attnum from pg_attribute where attrelid = ${CUSTOMERS} and attname = 'id') = any (carried.sources)
      )
      select * from key
    ) as key`)
    .orderBy(sql`key.holder`)
}
