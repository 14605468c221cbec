import { and, eq, isNull, type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import type { Queryable } from '../../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { otherSpelling, spellingsInSql, spellingsOf, typedAddress } from '../../../base/email-matching.ts'
import { Problem } from '../../../base/errors.ts'
import type { UserKey } from '../../../core/projects/fact.ts'
import type { Services } from '../../../core/services.ts'
import { waitingFor } from '../../../core/users/records.ts'
import { type Customer, record } from '../customers/customers.ts'
import { flawOfEmail } from './link-reason.ts'

// Which of a company's records is a person's own. Both functions throw if the company has banned that person.

export interface Client {
  id: string
  email: string | null
}

type Proofs = (user: UserKey, email: string) => Promise<boolean>

/** Asks Auth whether a user has proved an email, once for each question. An outage throws. */
export function createProofs(services: Services): Proofs {
  const answers = new Map<string, boolean>()
  return async (user, email) => {
    const question = `${user.id} ${email}`
    const answer = answers.get(question) ?? !(await flawOfEmail(services, user, email))
    answers.set(question, answer)
    return answer
  }
}

const isBanned = ({ status }: Customer) => status === 'banned'

/** Written so that the planner cannot read all of the company's records, as it would while its statistics are old. */
const isAt = (companyId: string): SQL => sql`(company_id = ${companyId}) is true`

/** The ids of the records that are linked to a user, and of the banned ones that the user unlinked. */
const idsOwnedBy = (userId: SQLWrapper, companyId: string): SQL => sql`
  select id from ${customers} where user_id = ${userId} and ${isAt(companyId)}
  union all
  select customer_id from ${undoneLinks} join ${customers} on id = customer_id
  where undone_link.user_id = ${userId} and is_own_doing and ${isAt(companyId)}
    and status = 'banned' and num_nulls(company_customer.user_id) = 1`

/** Keeps the answer out of Hyperdrive's cache. */
const readAt = sql`now()`

/** Their oldest linked record, or else the oldest that waits at an email which is theirs. It makes one read. */
export async function recordOfClient(
  { config }: Services,
  db: Queryable,
  companyId: string,
  { id, email }: Client,
  isProven: Proofs,
): Promise<Customer | undefined> {
  const userId = sql`${id}::uuid`
  const address = (config.linkPolicy !== 'never' && email) || null
  const waits = waitingFor(userId, sql`${address}::text`, sql`${otherSpelling(address)}::text`, sql`1000`)
  const waitingIds = sql`select id from ${waits} where company_id = ${companyId}`
  const rows = await db
    .select({ customer: record, isWaiting: sql<boolean>`id = any (array(${waitingIds}))`, readAt })
    .from(customers)
    .where(
      sql`${customers.id} = any (array(
        ${idsOwnedBy(userId, companyId)} union all ${waitingIds}
      ))`,
    )
    .orderBy(customers.createdAt, customers.id)

  const own = rows.filter((row) => !row.isWaiting).map((row) => row.customer)
  const waiting = rows.filter((row) => row.isWaiting).map((row) => row.customer)
  const matters = !own.some(isBanned) && (own.length === 0 ? waiting.length > 0 : waiting.some(isBanned))
  if (
    address &&
    matters &&
    (config.linkPolicy === 'always' || (await isProven({ scope: 'client', id }, address)))
  )
    own.push(...waiting)

  if (own.some(isBanned)) throw new Problem('customer_banned')
  return own[0]
}

/** The oldest record at this email whose user has proved the email, or else the oldest offline one. */
export async function recordOfGuest(
  db: Queryable,
  companyId: string,
  email: string,
  isProven: Proofs,
): Promise<Customer | undefined> {
  const typed = typedAddress(sql`${email}`)
  const spellings = sql`(${spellingsOf(email)} || ${typed})`
  const hasEmail = sql`${spellingsInSql(users.email, sql`null::text`)} && ${spellings}`
  const rows = await db
    .select({
      customer: record,
      scope: users.scope,
      usersEmail: users.email,
      readAt,
    })
    .from(customers)
    .leftJoin(users, and(eq(users.id, customers.userId), isNull(users.deletedAt), hasEmail))
    .where(and(isAt(companyId), sql`${typedAddress(customers.email)} = any (${spellings})`))
    .orderBy(customers.createdAt, customers.id)

  if (rows.some(({ customer }) => isBanned(customer))) throw new Problem('customer_banned')
  // The banned record of the user who has this email may have another email, or none.
  const bannedUsers = await db
    .select({ id: users.id, email: users.email, readAt })
    .from(users)
    .where(sql`${users.email}::text = any (${spellings}) and (scope = 'client' and deleted_at is null) is true and exists (
      select from ${customers} where status = 'banned' and id = any (array(${idsOwnedBy(sql`users.users.id`, companyId)})) offset 0
    )`)
  for (const { id, email } of bannedUsers)
    if (await isProven({ scope: 'client', id }, email)) throw new Problem('customer_banned')

  for (const { customer, scope, usersEmail } of rows) {
    if (!customer.userId || !scope || !usersEmail) continue
    if (!(await isProven({ scope, id: customer.userId }, usersEmail))) continue
    return customer
  }
  return rows.find(({ customer }) => !customer.userId)?.customer
}
