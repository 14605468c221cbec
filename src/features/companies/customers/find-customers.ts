import { and, type SQL, sql } from 'drizzle-orm'
import type { Queryable } from '../../../base/db/connect.ts'
import { fold, holdsAll, holdsAllByIndex, type Term } from '../../../base/db/search.ts'
import { termsOf } from '../../../base/db/search-terms.ts'
import { companyCustomers as customers, customerText } from '../../../base/db/tables/companies.ts'
import { users, userText } from '../../../base/db/tables/users.ts'
import { keyset } from '../../../base/http/paging.ts'

const SCAN_BATCH_SIZE = 1000
const MAX_SCANNED = 10_000

/** Whether the reader may see the name of the user of the record with this alias. */
type SeesName = (record: SQL) => SQL

interface Search {
  among: SQL
  terms: Term[]
  limit: number
  seesName: SeesName
}

/** Of a linked user's data, only the name is searched, and only where the reader can see it. */
const userNameMatches = (terms: Term[]) => holdsAll(fold(sql`full_name`), terms)

/**
 * Scans the records in order. For a common word, the first few records fill a page, while an index would
 * fetch every match. Returns undefined if the word is too rare for a scan.
 */
async function findByScan(db: Queryable, { among, terms, limit, seesName }: Search) {
  const found: { id: string }[] = []
  let cursor: string | undefined
  // Continue while the match rate so far would fill a page within MAX_SCANNED records.
  for (let read = 0; found.length / limit >= read / MAX_SCANNED; read += SCAN_BATCH_SIZE) {
    const paging = keyset({ createdAt: sql`created_at`, id: sql`id` }, { cursor, limit })
    // The batch's last record is returned even if it does not match, because the next batch starts after it.
    const rows = await db.execute<{ id: string; fits: boolean | null; cursor: string | null }>(sql`
      select id, fits, case when place = ${SCAN_BATCH_SIZE} then ${paging.cursor} end as cursor from (
        select id, created_at, row_number() over (order by created_at, id rows unbounded preceding) as place,
          ${holdsAll(customerText, terms)}
            or user_id is not null and (select ${userNameMatches(terms)} from ${users} where id = record.user_id) and ${seesName(sql`record`)} as fits
        from (select * from ${customers} where ${and(among, paging.after)} order by created_at, id limit ${SCAN_BATCH_SIZE}) as record
        offset 0
      ) as read
      where fits or place = ${SCAN_BATCH_SIZE} order by created_at, id limit ${limit - found.length}`)
    found.push(...rows.filter(({ fits }) => fits))
    cursor = rows.at(-1)?.cursor ?? undefined
    if (found.length === limit || !cursor) return found
  }
  return undefined
}

function findByIndex(db: Queryable, { among, terms, limit, seesName }: Search) {
  return db.execute<{ id: string }>(sql`
    with named as materialized (select id from ${users} where ${holdsAllByIndex(userText, terms)} and ${userNameMatches(terms)}),
    found as materialized (
      select id, created_at from ${customers} where ${among} and ${holdsAllByIndex(customerText, terms)}
      union select id, created_at from ${customers} where ${among} and user_id in (select id from named) and ${seesName(sql`company_customer`)}
    )
    select id from found order by created_at, id limit ${limit}`)
}

/** Narrows `filter` to the oldest `limit` records that a search finds. */
export async function narrowToSearch(
  db: Queryable,
  filter: SQL | undefined,
  search: string | undefined,
  limit: number,
  seesName: SeesName = () => sql`true`,
): Promise<SQL | undefined> {
  if (!search) return filter
  const wanted = { among: filter ?? sql`true`, terms: termsOf(search), limit, seesName }
  const rows = (await findByScan(db, wanted)) ?? (await findByIndex(db, wanted))
  return sql`${customers.id} = any ((select ${`{${rows.map(({ id }) => id)}}`}::text::uuid[])::uuid[])`
}
