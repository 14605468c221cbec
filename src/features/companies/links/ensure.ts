import { and, eq, isNull, type SQL, sql } from 'drizzle-orm'
import type { Queryable, Transaction } from '../../../base/db/connect.ts'
import { companies, companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { transact } from '../../../base/db/transact.ts'
import { spellingsOf } from '../../../base/email-matching.ts'
import { found, Problem } from '../../../base/errors.ts'
import type { Services } from '../../../core/services.ts'
import { type Customer, insertCustomer } from '../customers/customers.ts'
import { linkByHand } from './links.ts'
import { lockPerson } from './person-lock.ts'
import { type Client, createProofs, recordOfClient, recordOfGuest } from './whose-record.ts'

// Finds a person's record at a company, or makes it. The first look takes no lock, and is all that a known
// customer costs. It also asks Auth what there is to ask, so that the second look seldom does so under the lock.

export interface Ensured {
  customer: Customer
  created: boolean
}

export interface Guest {
  email: string
  name?: string | null
  phone?: string | null
}

const app = { type: 'app' } as const

/** Shared locks, which only hold off a deletion. */
async function holdCompany(tx: Transaction, id: string): Promise<void> {
  found(
    (await tx.select({ id: companies.id }).from(companies).where(eq(companies.id, id)).for('key share'))[0],
  )
}

async function holdClient(tx: Transaction, id: string) {
  const isThem = and(eq(users.id, id), eq(users.scope, 'client'), isNull(users.deletedAt))
  const [user] = await tx.select().from(users).where(isThem).for('key share')
  if (!user) throw new Problem('user_deleted')
  return user
}

const namesOf = (email: string | null, id?: string): SQL =>
  sql`${spellingsOf(email || null)} || ${id ?? null}::text`

/** Without `create`, it throws `not_found` where it would make a record. */
export async function ensureForClient(
  services: Services,
  db: Queryable,
  companyId: string,
  client: Client,
  create: boolean,
): Promise<Ensured> {
  const isProven = createProofs(services)
  const look = (on: Queryable) => recordOfClient(services, on, companyId, client, isProven)

  const known = await look(db)
  if (known?.userId) return { customer: known, created: false }
  if (!create) found(known)

  return transact(db, async (tx) => {
    const user = await holdClient(tx, client.id)
    await holdCompany(tx, companyId)
    await lockPerson(tx, companyId, namesOf(client.email, client.id))

    const seen = await look(tx)
    if (seen && !seen.userId)
      await tx
        .select({ id: customers.id })
        .from(customers)
        .where(eq(customers.id, seen.id))
        .for('no key update')
    // Staff may have changed or merged a waiting record before we locked it.
    const customer = seen && !seen.userId ? await look(tx) : seen
    if (customer) {
      await linkByHand(tx, customer, { scope: 'client', id: user.id })
      return { customer: { ...customer, userId: user.id }, created: false }
    }
    if (!create) throw new Problem('not_found')
    const values = {
      companyId,
      userId: user.id,
      name: user.globalName,
      email: user.email || null,
      // Auth stores a phone without its plus.
      phone: user.phone?.replace(/^(?=[1-9]\d+$)/, '+'),
    }
    return { customer: await insertCustomer(tx, values, app), created: true }
  })
}

export async function ensureForGuest(
  services: Services,
  db: Queryable,
  companyId: string,
  guest: Guest,
): Promise<Ensured> {
  const isProven = createProofs(services)
  const look = (on: Queryable) => recordOfGuest(on, companyId, guest.email, isProven)

  const known = await look(db)
  if (known) return { customer: known, created: false }

  return transact(db, async (tx) => {
    await holdCompany(tx, companyId)
    await lockPerson(tx, companyId, namesOf(guest.email))
    const customer = await look(tx)
    if (customer) return { customer, created: false }
    return { customer: await insertCustomer(tx, { ...guest, companyId }, app), created: true }
  })
}
