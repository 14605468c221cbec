import { inArray, type SQL, sql } from 'drizzle-orm'
import type { Queryable } from '../../base/db/connect.ts'
import { fold, holdsAll, indexable, type Term, termsOf } from '../../base/db/search.ts'
import { companyCustomers as customers, customerText } from '../../base/db/tables/companies.ts'
import { users, userText } from '../../base/db/tables/users.ts'

const WINDOW = 2000

/** Of a linked account only the name, which staff are shown anyway. */
const isNamed = (terms: Term[]) => holdsAll(fold(sql`full_name`), terms)

/** A common word fills a page from the first few records, where an index would have to fetch all that have it. */
async function findInWindow(db: Queryable, among: SQL, terms: Term[], limit: number) {
  const inOrder = sql`from ${customers} where ${among} order by created_at, id`
  const rows = await db.execute<{ id: string }>(sql`
    select id from (select id, user_id, name, email, phone, created_at ${inOrder} limit ${WINDOW}) as record
    where ${holdsAll(customerText, terms)}
      or user_id is not null and (select ${isNamed(terms)} from ${users} where id = record.user_id)
    order by created_at, id limit ${limit}`)
  const isAll =
    rows.length === limit || (await db.execute(sql`select ${inOrder} offset ${WINDOW} limit 1`)).length === 0
  return isAll ? rows : undefined
}

function findByIndex(db: Queryable, among: SQL, terms: Term[], limit: number) {
  const wanted = indexable(terms)
  return db.execute<{ id: string }>(sql`
    with named as materialized (select id from ${users} where ${holdsAll(userText, wanted)} and ${isNamed(terms)}),
    found as materialized (
      select id, created_at from ${customers} where ${among} and ${holdsAll(customerText, wanted)}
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
  const rows = (await findInWindow(db, among, terms, limit)) ?? (await findByIndex(db, among, terms, limit))
  const ids = rows.map(({ id }) => id)
  return inArray(customers.id, ids)
}
