import { getTableColumns, type SQL, sql } from 'drizzle-orm'
import type { Queryable } from '../../../base/db/connect.ts'
import { prepared } from '../../../base/db/prepared.ts'
import {
  companyCustomers as customers,
  phoneEndInSql,
  phoneKey,
  undoneLinks,
} from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { only } from '../../../base/db/transact.ts'
import { misconfigured } from '../../../base/errors.ts'
import { spellingsOf, typedAddress } from '../../../base/person/emails.ts'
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

export type Seeker =
  { userId: string; email: string | null } | { email: string | null; phone?: string | null }

export class RecordsChanged extends Outdated {
  constructor() {
    super('Other changes to the same customer records kept coming first')
  }
}

/** Written so that the planner cannot read all of the company's records, as it would while its statistics are old. */
const isAt = (companyId: string): SQL => sql`(company_id = ${companyId}::uuid) is true`

const listOf = <T>(item: SQL, from: SQL) =>
  sql`(select coalesce(json_agg(${item}), '[]')::text from ${from})`.mapWith((text): T[] => JSON.parse(text))

function select(db: Queryable, companyId: string, seeker: Seeker) {
  const isClient = 'userId' in seeker
  // Only typed text is cleaned. An account's email is the mailbox that Auth confirmed.
  const spellings = isClient
    ? spellingsOf(seeker.email)
    : sql`(${spellingsOf(seeker.email)} || ${typedAddress(sql`${seeker.email}`)})`
  const hasEmail = sql`${typedAddress(sql`email`)} = any ((select ${spellings})::text[])`
  const phoneEnd = isClient
    ? sql`(select ${phoneKey} from accounts)`
    : sql`(select ${phoneEndInSql(sql`${seeker.phone ?? null}`)})`
  const hasPhoneEnd = sql`${phoneKey} = nullif(${phoneEnd}, '') and phone is not null`
  const isTheirs = sql`user_id = any (array(select id from accounts))`

  // The index of emails serves only a comparison in its own collation.
  const isClaimant = isClient
    ? sql`id = ${seeker.userId}::uuid and scope = 'client'`
    : sql`email::text collate "default" = any ((select ${spellings})::text[])`
  const accounts = db.$with('accounts', {}).as(sql`
    select id, scope, full_name as name, ${hasBorrowedName(sql`shadow`)} as "isNameBorrowed", email, phone from ${users} as shadow
    where ${isClaimant} and (scope is not null and deleted_at is null) is true and not exists (
        select from auth_sync.account where (id, scope) = (shadow.id, shadow.scope::text) and deleted_at is not null offset 0
      )`)
  const seen = db.$with('seen', {}).as(sql`
    select id, xmin::text as version from ${customers} where ${isAt(companyId)} and id = any (array(
      select id from ${customers} where ${isTheirs} and ${isAt(companyId)}
      union all select id from ${customers} where ${hasEmail} and ${isAt(companyId)}
      union all select id from ${customers} where ${hasPhoneEnd} and ${isAt(companyId)} and (status = 'banned') is true
      union all select customer_id from ${undoneLinks} where ${isTheirs} and is_own_doing
      union all select customer_id from ${aliases} where ${hasEmail}
      union all select customer_id from ${aliases} where ${hasPhoneEnd}
    ))`)

  const alias = sql`json_build_object('isMerged', is_merged, 'name', name, 'phone', phone, 'hasEmail', ${hasEmail})`
  const records = db
    .select({
      ...getTableColumns(customers),
      isAsSeen: sql<boolean>`(id, xmin::text) in (select * from seen)`.as('is_as_seen'),
      hasEmail: sql<boolean | null>`${hasEmail}`.as('has_email'),
      aliases: listOf<Candidate['aliases'][number]>(
        alias,
        sql`${aliases} where customer_id = company_customer.id`,
      ).as('aliases'),
      undone: listOf<Candidate['undone'][number]>(
        sql`json_build_object('userId', user_id, 'isOwnDoing', is_own_doing)`,
        sql`${undoneLinks} where customer_id = company_customer.id and ${isTheirs}`,
      ).as('undone'),
    })
    .from(customers)
    .where(sql`id = any (array(select id from seen))`)
    // A merge locks its two records in the same order.
    .orderBy(customers.createdAt, customers.id)
  const record = ('rollback' in db ? records.for('key share') : records).as('record')

  return prepared(
    db
      .with(accounts, seen)
      .select({
        record: record._.selectedFields,
        accounts: listOf<Account>(sql`accounts`, sql`accounts`),
        seen: listOf<string>(sql`id || version order by id`, sql`seen`),
      })
      // now() keeps the answer out of Hyperdrive's cache.
      .from(sql`(select now()) as asked`)
      .leftJoin(record, sql`true`)
      .orderBy(record.createdAt, record.id),
  )
}

/**
 * In a transaction it holds off a merge or a deletion of the records, so that the app can store what refers to one.
 * It reads again if it had to wait for such a change.
 */
export function readHousehold(db: Queryable, companyId: string, seeker: Seeker): Promise<Household> {
  let seenBefore: string | undefined
  return untilStored(
    () => select(db, companyId, seeker),
    async (rows) => {
      const { accounts, seen } = only(rows)
      const candidates = rows.flatMap(({ record }) => {
        if (!record?.isAsSeen) return []
        const { isAsSeen: _, hasEmail, aliases, undone, ...row } = record
        const own = { name: row.name, phone: row.phone, hasEmail }
        return { customer: toCustomer(row), isLinkedByEmail: row.isLinkedByEmail, own, aliases, undone }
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
