import { and, inArray, type SQL, sql } from 'drizzle-orm'
import type { Queryable } from '../../../base/db/connect.ts'
import { fold, holdsAll, holdsAllByIndex, type Term, termsOf } from '../../../base/db/search.ts'
import { companyCustomers as customers, customerText } from '../../../base/db/tables/companies.ts'
import { users, userText } from '../../../base/db/tables/users.ts'
import { keyset } from '../../../base/http/paging.ts'

const SCAN_BATCH_SIZE = 1000
const MAX_SCANNED = 10_000

/** Of a linked user's data, only the name is searched, because staff can already see the name. */
const userNameMatches = (terms: Term[]) => holdsAll(fold(sql`full_name`), terms)

/**
 * Scans the records in order. For a common word, the first few records fill a page, while an index would
 * fetch every match. Returns undefined if the word is too rare for a scan.
 */
async function findByScan(db: Queryable, among: SQL, terms: Term[], limit: number) {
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
            or user_id is not null and (select ${userNameMatches(terms)} from ${users} where id = record.user_id) as fits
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

function findByIndex(db: Queryable, among: SQL, terms: Term[], limit: number) {
  return db.execute<{ id: string }>(sql`
    with named as materialized (select id from ${users} where ${holdsAllByIndex(userText, terms)} and ${userNameMatches(terms)}),
    found as materialized (
      select id, created_at from ${customers} where ${among} and ${holdsAllByIndex(customerText, terms)}
      union select id, created_at from ${customers} where ${among} and user_id in (select id from named)
    )
    select id from found order by created_at, id limit ${limit}`)
}

/** Narrows `filter` to the oldest `limit` records that a search finds. */
export async function narrowToSearch(
  db: Queryable,
  filter: SQL | undefined,
  search: string | undefined,
  limit: number,
): Promise<SQL | undefined> {
  if (!search) return filter
  const [among, terms] = [filter ?? sql`true`, termsOf(search)]
  const rows = (await findByScan(db, among, terms, limit)) ?? (await findByIndex(db, among, terms, limit))
  const ids = rows.map(({ id }) => id)
  return inArray(customers.id, ids)
}
