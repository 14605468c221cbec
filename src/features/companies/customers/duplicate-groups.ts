import { type SQL, sql } from 'drizzle-orm'
import type { Queryable } from '../../../base/db/connect.ts'
import { companyCustomers as customers, phoneKey } from '../../../base/db/tables/companies.ts'
import { typedAddress } from '../../../base/person/emails.ts'
import { isMadeUpEmail } from '../../../base/person/made-up-email.ts'
import { cleanPhone } from '../../../base/person/phones.ts'
import { groupByPhone } from '../../../base/person/same-person.ts'
import { dialled } from '../../../base/person/same-phone.ts'
import { cleanText } from '../../../base/text.ts'

// Finds the groups of records that may be one person.

/** A made-up phone number may be on thousands of records. */
export const MOST_SHOWN = 20
/** The most records that one page compares. If they do not fill it, the page is short. */
const MOST_READ = 50_000

export const sharedKinds = ['email', 'phone', 'user'] as const
type Kind = (typeof sharedKinds)[number]

/** Records that share a user, an email or the end of a phone. `people` is JSON, and is there for a phone. */
type Bucket = {
  shared: Kind[]
  ids: string[]
  people: string | null
  email: string | null
  cursor: string
  isLast: boolean
}

export interface Group {
  shared: Kind[]
  ids: string[]
  cursor: string
}

/** It reads the company's records once. It compares hashes, which sort much faster than texts. */
export function readBuckets(db: Queryable, among: SQL, from = '') {
  const bucketsBy = (kind: Kind) =>
    sql.raw(`select '${kind}' as kind, array_agg(id order by created_at, id) as ids
      from keys where "${kind}_key" in (select "${kind}_key" from keys group by 1 having count(*) > 1) group by "${kind}_key"`)
  return db.execute<Bucket>(sql`
    with keys as materialized (
      select id, created_at, uuid_hash_extended(user_id, 0) as user_key,
        hashtextextended(${typedAddress(sql`email`)}, 0) as email_key, hashtextextended(nullif(${phoneKey}, ''), 0) as phone_key
      from ${customers} where ${among}
    ), found as (
      ${bucketsBy('user')} union all ${bucketsBy('email')} union all ${bucketsBy('phone')}
    ), buckets as (
      select array_agg(kind order by kind) as shared, ids, (ids[1] || '_' || min(kind)) collate "C" as cursor
      from found group by ids
    )
    select shared, ids::text[], cursor, "isLast", now(),
      case when 'email' = any (shared) then (select email from ${customers} where id = ids[1]) end as email,
      case when 'phone' = any (shared) then (
        select json_agg(json_build_array(name, phone, lower(email)) order by created_at, id)::text from ${customers} where id = any (ids)
      ) end as people
    from (
      select *, sum(cardinality(ids)) over earlier as before, lag(cursor) over earlier as previous, lead(cursor) over earlier is null as "isLast"
      from buckets where cursor >= ${from} window earlier as (order by cursor rows between unbounded preceding and 1 preceding)
    ) as counted where coalesce(before, 0) < ${MOST_READ} or previous = ${from} order by cursor`)
}

/** In the order of their cursors. A phone's last digits make a group only with the same phone or a like name. */
export function groupsIn({ ids, people, email, cursor, ...bucket }: Bucket): Group[] {
  const shared = bucket.shared.filter((kind) => kind !== 'email' || !isMadeUpEmail(email ?? ''))
  if (shared.length === 0) return []
  const whole = { shared, ids, cursor }
  if (!people) return [whole]
  const described: (string | null)[][] = JSON.parse(people)
  const parts = groupByPhone(
    described.map(([name, phone, email], place) => ({
      id: ids[place] ?? '',
      name: cleanText(name ?? ''),
      phone: dialled(cleanPhone(phone ?? '')),
      email,
    })),
  )
  if (parts.length === 1) return [whole]
  if (shared.length > 1) return [{ ...whole, shared: shared.filter((kind) => kind !== 'phone') }]
  // A part whose records have one email is listed under that email.
  return parts
    .filter(([first, ...rest]) => rest.some(({ email }) => !email || email !== first?.email))
    .map((part) => ({ shared, ids: part.map(({ id }) => id), cursor: `${cursor}_${part[0]?.id}` }))
    .sort((a, b) => (a.cursor < b.cursor ? -1 : 1))
}
