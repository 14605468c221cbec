import { eq, sql } from 'drizzle-orm'
import type { Queryable, Transaction } from '../../../base/db/connect.ts'
import { users } from '../../../base/db/tables/users.ts'
import { transact } from '../../../base/db/transact.ts'
import { found, invalidRequest, Problem } from '../../../base/errors.ts'
import { spellingsOf } from '../../../base/person/emails.ts'
import { isMadeUpEmail } from '../../../base/person/made-up-email.ts'
import { isShortFor } from '../../../base/person/names.ts'
import { phoneOfAccount } from '../../../base/person/phones.ts'
import { cleanText } from '../../../base/text.ts'
import { untilStored } from '../../../core/access/outdated.ts'
import { checkAgain } from '../../../core/guard/check-again.ts'
import { linkByHand } from '../../../core/link/by-hand.ts'
import type { Services } from '../../../core/services.ts'
import { holdCompany } from '../company/membership.ts'
import { type Customer, insertCustomer, isCustomer, lockCustomer } from '../customers/customers.ts'
import { type AskedProof, type ProofOf, withProofs } from '../customers/proofs.ts'
import { aliases } from '../tables.ts'
import { RecordsChanged, readHousehold } from './household.ts'
import { lockPerson } from './person-lock.ts'
import { type Choice, recordOfClient, recordOfGuest } from './whose-record.ts'

// Finds a person's record at a company, or makes it. The first look is all that a known customer costs. Whatever
// must be written is decided again under the person's lock.

export interface Ensured {
  customer: Customer
  created: boolean
}

export interface Client {
  id: string
  email: string | null
}

export interface Guest {
  email: string
  name?: string | null
  phone?: string | null
}

interface Visit {
  companyId: string
  /** Without it, a client who has no record gets `not_found`. */
  create: boolean
  /** The client acts there, and does not only look. From then on, the company knows them. */
  isBooking: boolean
}

const app = { type: 'app' } as const

/** A shared lock, which only holds off a deletion. */
async function holdUser(tx: Transaction, id: string): Promise<void> {
  found((await tx.select({ id: users.id }).from(users).where(eq(users.id, id)).for('key share'))[0])
}

/** The record stays as staff wrote it, but is no longer open to the others in the household. */
async function rememberName(tx: Transaction, choice: Choice, name: string): Promise<void> {
  if (isShortFor(choice.name, name))
    await tx.insert(aliases).values({ customerId: choice.customer.id, isMerged: false, name })
}

/** Auth's answer may show that the caller's session is a stranger's, from before the email's owner confirmed it. */
async function checkCaller(user: Client, asked: AskedProof[]): Promise<void> {
  const isCaller = await checkAgain(user).catch((error) => {
    // A 401 would sign out whoever called the app, who may be staff.
    throw error instanceof Problem && error.code === 'user_deleted' ? new Problem('not_found') : error
  })
  if (!isCaller && asked.some(({ hasEndedSessions }) => hasEndedSessions))
    throw new Problem('conflict', { detail: 'The user has just confirmed their email. Try again.' })
}

/** The app's copy of the user may have an earlier email than their row. */
async function readOwnHousehold(db: Queryable, companyId: string, { id: userId, email }: Client) {
  const first = await readHousehold(db, companyId, { userId, email })
  const stored = first.accounts[0]?.email ?? email
  return (stored || null) === (email || null)
    ? first
    : readHousehold(db, companyId, { userId, email: stored })
}

/** `caller` is the object that the app was given for this user, if it came from a guard. */
export function ensureForClient(
  services: Services,
  db: Queryable,
  { companyId, create, isBooking }: Visit,
  client: Client,
  caller: Client = client,
): Promise<Ensured> {
  const { id: userId } = client

  async function look(on: Queryable, proofOf: ProofOf) {
    const { accounts, candidates } = await readOwnHousehold(on, companyId, client)
    // The question to Auth gives a user whom we have not seen a row, which the next run finds.
    if (accounts.length === 0) proofOf({ scope: 'client', id: userId })
    const account = found(accounts[0])
    const choice = recordOfClient(candidates, account, proofOf, services.config.linkPolicy !== 'never')
    const proved = !choice && create && (account.email || account.phone) ? proofOf(account) : undefined
    if (!choice && (!create || proved?.flaw === 'no_account')) throw new Problem('not_found')
    return { account, choice, proved }
  }

  /** Staff may change a record until we have locked it, so the choice must hold at a second look. */
  const lookAndLock = (tx: Transaction, proofOf: ProofOf) =>
    untilStored(
      () => look(tx, proofOf),
      async (first) => {
        if (!first.choice) return first
        const { id } = await lockCustomer(tx, isCustomer(companyId, first.choice.customer.id))
        const second = await look(tx, proofOf)
        if (second.choice?.customer.id !== id) throw new RecordsChanged()
        return second
      },
    )

  return withProofs(services, async (proofOf, asked) => {
    if (asked.length > 0) await checkCaller(caller, asked)
    const {
      choice: known,
      account: { email },
    } = await look(db, proofOf)
    if (known?.customer.userId && !(isBooking && known.isLinkedByEmail))
      return { customer: known.customer, created: false }

    return transact(db, companyId, async (tx) => {
      await holdUser(tx, userId)
      await holdCompany(tx, companyId)
      await lockPerson(tx, companyId, sql`${spellingsOf(email || null)} || ${userId}::text`)
      const { account, choice, proved } = await lookAndLock(tx, proofOf)
      if (choice) {
        await linkByHand(tx, choice.customer, userId, { isByEmail: !isBooking })
        if (isBooking && !account.isNameBorrowed)
          await rememberName(tx, choice, cleanText(account.name ?? ''))
        return { customer: { ...choice.customer, userId }, created: false }
      }
      const contact = { email: proved?.email || null, phone: phoneOfAccount(proved?.phone) }
      return {
        customer: await insertCustomer(tx, { companyId, userId, name: account.name, ...contact }, app),
        created: true,
      }
    })
  })
}

export function ensureForGuest(
  services: Services,
  db: Queryable,
  companyId: string,
  given: Guest,
): Promise<Ensured> {
  // Guests who give no real email have nothing in common, so each gets a record.
  const guest = { ...given, email: isMadeUpEmail(given.email) ? null : given.email }
  const { email, name, phone } = guest
  if (!email && !name && !phone)
    throw invalidRequest([{ path: ['email'], message: "Must be the guest's own email" }])

  return withProofs(services, async (proofOf) => {
    const look = async (on: Queryable) =>
      recordOfGuest(await readHousehold(on, companyId, { email, phone }), guest, proofOf)
    const known = await look(db)
    if (known && !isShortFor(known.name, name ?? '')) return { customer: known.customer, created: false }

    return transact(db, companyId, async (tx) => {
      await holdCompany(tx, companyId)
      await lockPerson(tx, companyId, spellingsOf(email))
      const choice = await look(tx)
      if (!choice) return { customer: await insertCustomer(tx, { ...guest, companyId }, app), created: true }
      await rememberName(tx, choice, name ?? '')
      return { customer: choice.customer, created: false }
    })
  })
}
