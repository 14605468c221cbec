import { sql } from 'drizzle-orm'
import { batched } from '../../../base/db/batched.ts'
import { isPool, type Queryable } from '../../../base/db/connect.ts'
import { isBadValue } from '../../../base/db/failures.ts'
import { prepared } from '../../../base/db/prepared.ts'
import { statement } from '../../../base/db/statement.ts'
import { only } from '../../../base/db/transact.ts'
import { misconfigured } from '../../../base/errors.ts'
import { otherSpelling, spellingsInSql, spellingsOf, typedAddress } from '../../../base/person/emails.ts'
import { Outdated, untilStored } from '../../../core/access/outdated.ts'
import {
  type Account,
  type Asked,
  type Candidate,
  type Found,
  householdOf,
  parseFound,
} from './household-query.ts'

// Reads a person's household at a company, in one statement.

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

const ofClients = statement<{ found: string | null }>(sql`
  select ${householdOf(eachClient, { most: 50 })} as found, now()
  from unnest((select $1::uuid[]), (select $2::uuid[]), (select $3::text[]), (select $4::text[]))
    with ordinality as asked (company, client, address, other, place)
  order by place`)

/**
 * Every request behind `companyCustomer` makes this read, so those of one moment share a statement. It returns
 * nothing for a very large household, or if one client's value fails the statement. Those are then read alone.
 */
const readInBatch = batched((db, _, clients: (Client & { companyId: string })[]) => {
  return ofClients(
    db,
    clients.map(({ companyId }) => companyId),
    clients.map(({ userId }) => userId),
    clients.map(({ email }) => email),
    clients.map(({ email }) => otherSpelling(email)),
  ).then(
    (rows) => rows.map(({ found }) => found),
    (error) => (isBadValue(error) ? [] : Promise.reject(error)),
  )
}, 2)

async function select(db: Queryable, companyId: string, seeker: Seeker): Promise<Found> {
  const shared =
    isPool(db) && 'userId' in seeker && (await readInBatch(db, 'client', { ...seeker, companyId }))
  return parseFound(shared || (await readAlone(db, companyId, seeker)))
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
