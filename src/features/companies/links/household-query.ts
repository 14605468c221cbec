import { getTableColumns, type SQL, sql } from 'drizzle-orm'
import { isoOfJson } from '../../../base/db/columns.ts'
import {
  companyCustomers as customers,
  phoneEndInSql,
  phoneKey,
  undoneLinks,
} from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { typedAddress } from '../../../base/person/emails.ts'
import { hasBorrowedName } from '../../../core/link/known.ts'
import type { UserKey } from '../../../core/projects/fact.ts'
import { type Customer, toCustomer } from '../customers/customers.ts'
import { aliases } from '../tables.ts'

// The SQL that finds every record of a company that could be one person's, or could ban them.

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

/** Whom to read about, as SQL. A client has `userId`, and a guest `phone`. */
export interface Asked {
  companyId: SQL
  spellings: SQL
  userId?: SQL
  phone?: SQL
}

export interface Found {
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
export function householdOf(
  { companyId, spellings, userId, phone }: Asked,
  { locks = false, most = 0 },
): SQL {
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

export function parseFound(json: string): Found {
  const found: Found = JSON.parse(json)
  for (const { customer } of found.records)
    for (const field of customerTimes)
      Reflect.set(customer, field, new Date(isoOfJson(Reflect.get(customer, field)) ?? 0))
  return found
}
