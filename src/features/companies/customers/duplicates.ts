import { and, eq, inArray, type SQL, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Database, Queryable } from '../../../base/db/connect.ts'
import { companyCustomers as customers, phoneKey } from '../../../base/db/tables/companies.ts'
import { transact } from '../../../base/db/transact.ts'
import { Problem } from '../../../base/errors.ts'
import { id } from '../../../base/http/fields.ts'
import { pageSize } from '../../../base/http/paging.ts'
import { typedAddress } from '../../../base/person/emails.ts'
import { isMadeUpEmail } from '../../../base/person/made-up-email.ts'
import { cleanPhone } from '../../../base/person/phones.ts'
import { groupByPhone } from '../../../base/person/same-person.ts'
import { dialled } from '../../../base/person/same-phone.ts'
import { sha256 } from '../../../base/sha256.ts'
import { cleanText } from '../../../base/text.ts'
import { yieldToEventLoop } from '../../../base/yielding.ts'
import { recordEvents } from '../../../core/events/record.ts'
import { actorOf, type Staff } from '../company/membership.ts'
import { customerSchema } from '../schemas.ts'
import { dismissals } from '../tables.ts'
import { selectCustomers } from './customers.ts'

/** A made-up phone number may be on thousands of records. */
const MOST_SHOWN = 20
/** The most records that one page compares. If they do not fill it, the page is short. */
const MOST_READ = 50_000

const shared = z.enum(['email', 'phone', 'user'])
type Kind = z.output<typeof shared>

export const duplicatesQuery = z.object({
  cursor: z
    .string()
    .regex(/^[\da-f-]{36}_(email|phone|user)(_[\da-f-]{36})?$/, 'Must be the nextCursor of an earlier page')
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

export const dismissal = z.strictObject({
  ids: z
    .array(id)
    .min(2)
    .max(1000)
    .refine((ids) => new Set(ids).size > 1, 'Must name two different records'),
})

/** Records that share a user, an email or the end of a phone. `people` is JSON, and is there for a phone. */
type Bucket = {
  shared: Kind[]
  ids: string[]
  people: string | null
  email: string | null
  cursor: string
  isLast: boolean
}

interface Group {
  shared: Kind[]
  ids: string[]
  cursor: string
}

/** It reads the company's records once. It compares hashes, which sort much faster than texts. */
function readBuckets(db: Queryable, among: SQL, from = '') {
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
function groupsIn({ ids, people, email, cursor, ...bucket }: Bucket): Group[] {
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

/** Gives a test of whether staff have dismissed all of these records together. */
async function readDismissals(db: Queryable, companyId: string) {
  const rows = await db
    .select({ customerId: dismissals.customerId, dismissal: dismissals.dismissal, readAt: sql`now()` })
    .from(dismissals)
    .innerJoin(customers, eq(customers.id, dismissals.customerId))
    .where(eq(customers.companyId, companyId))
  const byRecord = Map.groupBy(rows, ({ customerId }) => customerId)
  const of = (id = '') => byRecord.get(id)?.map((row) => row.dismissal) ?? []
  return (ids: string[]) => of(ids[0]).some((one) => ids.every((id) => of(id).includes(one)))
}

export async function listDuplicates(
  db: Database,
  companyId: string,
  { cursor = '', limit }: z.output<typeof duplicatesQuery>,
) {
  const buckets = await readBuckets(
    db,
    eq(customers.companyId, companyId),
    cursor.replace(/_[\da-f-]{36}$/, ''),
  )
  const isDismissed = await readDismissals(db, companyId)
  const groups: Group[] = []
  for (const [place, bucket] of buckets.entries()) {
    if (groups.length > limit) break
    if (place % 50 === 49) await yieldToEventLoop()
    groups.push(...groupsIn(bucket).filter((group) => group.cursor > cursor && !isDismissed(group.ids)))
  }

  const page = groups
    .slice(0, limit)
    .map(({ shared, ids }) => ({ shared, count: ids.length, ids: ids.slice(0, MOST_SHOWN) }))
  const listed = page.flatMap(({ ids }) => ids)
  const records = await selectCustomers(db).where(
    and(eq(customers.companyId, companyId), inArray(customers.id, listed)),
  )
  const byId = new Map(records.map((customer) => [customer.id, customer]))
  const last = buckets.at(-1)
  const afterBuckets = last && !last.isLast ? `${last.cursor}_${'f'.repeat(36)}` : null
  return {
    items: page.map(({ ids, ...group }) => ({
      ...group,
      customers: ids.flatMap((id) => byId.get(id) ?? []),
    })),
    nextCursor: (groups.length > limit && groups[limit - 1]?.cursor) || afterBuckets,
  }
}

/** A large group shows only its oldest records, which then stand for all of it. */
async function wholeGroupOf(db: Queryable, companyId: string, ids: string[]): Promise<string[]> {
  if (ids.length !== MOST_SHOWN) return ids
  const keys = [sql`user_id`, typedAddress(sql`email`), phoneKey]
  const sharesKey = keys.map(
    (key) => sql`${key} = (select ${key} from ${customers} as one where id = ${ids[0]})`,
  )
  const buckets = await readBuckets(
    db,
    sql`company_id = ${companyId} and (${sql.join(sharesKey, sql` or `)})`,
  )
  const shown = buckets
    .flatMap(groupsIn)
    .find((group) => group.ids.slice(0, MOST_SHOWN).sort().join() === ids.join())
  return shown?.ids ?? ids
}

/** Hides each group whose records are all among these, until another record joins it. */
export async function dismissDuplicates(db: Database, staff: Staff, given: string[]): Promise<void> {
  const { companyId } = staff
  const ids = await wholeGroupOf(db, companyId, [...new Set(given)].sort())
  await transact(db, async (tx) => {
    const [counted] = await tx.execute<{ found: number; added: number }>(sql`
      with records as (
        select id from ${customers} where company_id = ${companyId}
          and id = any (array(select value::uuid from json_array_elements_text(${JSON.stringify(ids)}::text::json))) for key share
      ), added as (
        insert into ${dismissals} (customer_id, dismissal) select id, ${sha256(ids.join(), 'base64url')} from records
        on conflict do nothing returning 1
      )
      select (select count(*)::int from records) as found, (select count(*)::int from added) as added`)
    if (counted?.found !== ids.length) throw new Problem('not_found')
    if (counted.added > 0)
      await recordEvents(tx, actorOf(staff), {
        type: 'duplicates.dismissed',
        companyId,
        data: { count: ids.length },
      })
  })
}
