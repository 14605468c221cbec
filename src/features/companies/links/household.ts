import { getTableColumns, type SQL, sql } from 'drizzle-orm'
import { batched } from '../../../base/db/batched.ts'
import { isoOfJson } from '../../../base/db/columns.ts'
import { isPool, type Queryable } from '../../../base/db/connect.ts'
import { prepared } from '../../../base/db/prepared.ts'
import { statement } from '../../../base/db/statement.ts'
import {
  companyCustomers as customers,
  phoneEndInSql,
  phoneKey,
  undoneLinks,
} from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { only } from '../../../base/db/transact.ts'
import { misconfigured } from '../../../base/errors.ts'
import { otherSpelling, spellingsInSql, spellingsOf, typedAddress } from '../../../base/person/emails.ts'
import { Outdated, untilStored } from '../../../core/access/outdated.ts'
import { hasBorrowedName } from '../../../core/link/known.ts'
import type { UserKey } from '../../../core/projects/fact.ts'
import { type Customer, toCustomer } from '../customers/customers.ts'
import { aliases } from '../tables.ts'

// Reads, in one statement, every record of a company that could be one person's, or could ban them.

export interface Account extends UserKey {
  name: string | null
  /** We copied the name from a customer record. */
  isNameBorrowed: boolean
  email: string
  phone: string | null
}

interface Details {
  name: string | null
  phone: string | null
  /** Its email is the one that was asked about. */
  hasEmail: boolean | null
}

export interface Candidate {
  customer: Customer
  isLinkedByEmail: boolean
  own: Details
  aliases: (Details & { isMerged: boolean })[]
  undone: { userId: string; isOwnDoing: boolean }[]
}

export interface Household {
  /** The client, or the users who claim the guest's email. None of them is deleted. */
  accounts: Account[]
  /** Oldest first. */
  candidates: Candidate[]
}

type Client = { userId: string; email: string | null }
export type Seeker = Client | { email: string | null; phone?: string | null }

export class RecordsChanged extends Outdated {
  constructor() {
    super('Other changes to the same customer records kept coming first')
  }
}

/** Whom to read about, as SQL. A client has `userId`, and a guest `phone`. */
interface Asked {
  companyId: SQL
  spellings: SQL
  userId?: SQL
  phone?: SQL
}

interface Found {
  accounts: Account[]
  /** The id and version of each record, before any was locked. */
  seen: string[]
  records: (Omit<Candidate, 'own'> & Pick<Details, 'hasEmail'> & { isAsSeen: boolean })[]
}

const listOf = (item: SQL, from: SQL) => sql`(select coalesce(json_agg(${item}), '[]') from ${from})`

const customerColumns = Object.entries(toCustomer(getTableColumns(customers)))
const customerTimes = customerColumns
  .filter(([, { dataType }]) => dataType === 'date')
  .map(([field]) => field)
const customerJson = sql.raw(
  `json_build_object(${customerColumns.map(([field, { name }]) => `'${field}', ${name}${customerTimes.includes(field) ? '::timestamptz' : ''}`)})`,
)

/** Selects a `Found` as JSON text. It is null if there are more than `most` ways to a record. */
function householdOf({ companyId, spellings, userId, phone }: Asked, { locks = false, most = 0 }): SQL {
  // Written so that the planner cannot read all of the company's records, as it would while its statistics are old.
  const isHere = sql`(company_id = ${companyId}) is true`
  const hasEmail = sql`${typedAddress(sql`email`)} = any ((select spellings from wanted)::text[])`
  const phoneEnd = phone ? sql`(select ${phoneEndInSql(phone)})` : sql`(select ${phoneKey} from accounts)`
  const hasPhoneEnd = sql`${phoneKey} = nullif(${phoneEnd}, '') and phone is not null`
  const isTheirs = sql`user_id = any (array(select id from accounts))`
  // The index of emails serves only a comparison in its own collation.
  const isClaimant = userId
    ? sql`id = ${userId} and scope = 'client'`
    : sql`email::text collate "default" = any ((select spellings from wanted)::text[])`

  const alias = sql`json_build_object('isMerged', is_merged, 'name', name, 'phone', phone, 'hasEmail', ${hasEmail})`
  const undone = sql`json_build_object('userId', user_id, 'isOwnDoing', is_own_doing)`
  // A merge locks its two records in the same order.
  const records = sql`(
    select ${customerJson} as customer, is_linked_by_email as "isLinkedByEmail", ${hasEmail} as "hasEmail",
      id || xmin::text = any (array(select id || version from seen)) as "isAsSeen",
      ${listOf(alias, sql`${aliases} where customer_id = company_customer.id`)} as aliases,
      ${listOf(undone, sql`${undoneLinks} where customer_id = company_customer.id and ${isTheirs}`)} as undone
    from ${customers} where id = any (array(select id from seen))
    order by created_at, id ${sql`for key share`.if(locks)}
  ) as record`

  return sql`(
    with wanted as materialized (select ${spellings} as spellings), accounts as (
      select id, scope, full_name as name, ${hasBorrowedName(sql`shadow`)} as "isNameBorrowed", email, phone from ${users} as shadow
      where ${isClaimant} and (scope is not null and deleted_at is null) is true and not exists (
        select from auth_sync.account where (id, scope) = (shadow.id, shadow.scope::text) and deleted_at is not null offset 0
      )
    ), ways as materialized (
      select id from ${customers} where ${isTheirs} and ${isHere}
      union all select id from ${customers} where ${hasEmail} and ${isHere}
      union all select id from ${customers} where ${hasPhoneEnd} and ${isHere} and (status = 'banned') is true
      union all select customer_id from ${undoneLinks} where ${isTheirs} and is_own_doing
      union all select customer_id from ${aliases} where ${hasEmail}
      union all select customer_id from ${aliases} where ${hasPhoneEnd}
    ), seen as (
      select id, xmin::text as version from ${customers} where ${isHere} and id = any (array(select id from ways))
    )
    select json_build_object(
      'accounts', ${listOf(sql`accounts`, sql`accounts`)},
      'seen', ${listOf(sql`id || version order by id`, sql`seen`)},
      'records', ${listOf(sql`record`, records)}
    )::text ${sql`where not exists (select from ways offset ${sql.raw(`${most}`)})`.if(most)}
  )`
}

async function readAlone(db: Queryable, companyId: string, seeker: Seeker): Promise<string> {
  const company = sql`${companyId}::uuid`
  // Only typed text is cleaned. An account's email is the mailbox that Auth confirmed.
  const asked: Asked =
    'userId' in seeker
      ? { companyId: company, spellings: spellingsOf(seeker.email), userId: sql`${seeker.userId}::uuid` }
      : {
          companyId: company,
          spellings: sql`(${spellingsOf(seeker.email)} || ${typedAddress(sql`${seeker.email}`)})`,
          phone: sql`${seeker.phone ?? null}`,
        }
  const found = householdOf(asked, { locks: 'rollback' in db }).mapWith(String)
  // now() keeps the answer out of Hyperdrive's cache.
  return only(await prepared(db.select({ found }).from(sql`(select now()) as asked`))).found
}

const eachClient: Asked = {
  companyId: sql`asked.company`,
  userId: sql`asked.client`,
  spellings: spellingsInSql(sql`asked.address`, sql`asked.other`),
}

// A very large household is read alone, where it delays nobody else.
const ofClients = statement<{ found: string | null }>(sql`
  select ${householdOf(eachClient, { most: 50 })} as found, now()
  from unnest((select $1::uuid[]), (select $2::uuid[]), (select $3::text[]), (select $4::text[]))
    with ordinality as asked (company, client, address, other, place)
  order by place`)

/** Every request behind `companyCustomer` makes this read, so those of one moment share a statement. */
const readInBatch = batched(async (db, _, clients: (Client & { companyId: string })[]) => {
  const rows = await ofClients(
    db,
    clients.map(({ companyId }) => companyId),
    clients.map(({ userId }) => userId),
    clients.map(({ email }) => email),
    clients.map(({ email }) => otherSpelling(email)),
  )
  return rows.map(({ found }) => found)
}, 2)

async function select(db: Queryable, companyId: string, seeker: Seeker): Promise<Found> {
  const shared =
    isPool(db) && 'userId' in seeker && (await readInBatch(db, 'client', { ...seeker, companyId }))
  const found: Found = JSON.parse(shared || (await readAlone(db, companyId, seeker)))
  for (const { customer } of found.records)
    for (const field of customerTimes)
      Reflect.set(customer, field, new Date(isoOfJson(Reflect.get(customer, field)) ?? 0))
  return found
}

/**
 * In a transaction it holds off a merge or a deletion of the records, so that the app can store what refers to one.
 * It reads again if it had to wait for such a change.
 */
export function readHousehold(db: Queryable, companyId: string, seeker: Seeker): Promise<Household> {
  let seenBefore: string | undefined
  return untilStored(
    () => select(db, companyId, seeker),
    async ({ accounts, seen, records }) => {
      const candidates = records.flatMap(({ isAsSeen, hasEmail, ...record }) => {
        const { name, phone } = record.customer
        return isAsSeen ? { ...record, own: { name, phone, hasEmail } } : []
      })
      if (candidates.length === seen.length) return { accounts, candidates }
      // No record has changed since the last read, so it is not a change that keeps one from the lock.
      if (seen.join() === seenBefore)
        throw misconfigured(
          'row-level security lets this role read a customer record, but not lock it; give it an update policy',
        )
      seenBefore = seen.join()
      throw new RecordsChanged()
    },
  )
}
