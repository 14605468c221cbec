import { and, desc, eq, isNull, or, sql } from 'drizzle-orm'
import * as z from 'zod'
import { contains } from '../../../base/db/contains.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { id } from '../../../base/http/fields.ts'
import { otherSpelling, spellingsOf, typedAddress } from '../../../base/person/emails.ts'
import { isAuthTrouble } from '../../../base/supabase/auth-failure.ts'
import { cleanEmail } from '../../../base/text.ts'
import { pending } from '../../../core/access/tables.ts'
import type { Services } from '../../../core/services.ts'
import { askAuth } from '../../../core/sync/ask-auth.ts'
import { proofFrom } from '../../../core/sync/sync-user.ts'
import { isBanned } from '../../../core/users/admin-user.ts'

// Only operators may see these reasons, because they would tell staff who has an account.

const explanations = {
  linked: 'The record is linked to this account. Staff, the customer or an operator can undo that.',
  no_client_project: 'No client project is set, so nobody can link it. Set CLIENT_SUPABASE_URL.',
  policy:
    'CLIENT_LINK_POLICY is never, so records are not linked by email. Staff can hand over a claim code.',
  no_email: 'The record has no email address. Staff can add one, or hand over a claim code.',
  no_account:
    'No client account has this address. The customer can sign up with it; if they use another, staff can correct it or hand over a claim code.',
  undone: 'The link to this account was undone, and is not made again. Staff can hand over a claim code.',
  banned: 'The account is banned. Lift the ban, and its next request can link the record.',
  unconfirmed:
    'The account has not confirmed this address. If you know that it is theirs, confirm it on their account. Otherwise the app can have Supabase send them a confirmation mail, or staff can hand over a claim code.',
  auto_confirm:
    'The project confirms addresses without proof. Turn on "Confirm email" in Supabase, or have staff hand over a claim code.',
  provider_does_not_vouch:
    'The sign-in provider does not vouch for this address. Staff can hand over a claim code.',
  sso: 'The account signs in by SSO, which can assert any address. Staff can hand over a claim code.',
  failed: 'The last attempt to link it failed. It is retried automatically, so fix this cause:',
  no_request_yet:
    'The account has made no request since the record got this email. The record links when the customer next opens the app.',
  auth_unavailable:
    'An account has this address, but Supabase Auth did not answer about it. Look again shortly.',
}

type Reason = keyof typeof explanations

export const linkSchema = z.object({
  reason: z.enum(Object.keys(explanations) as Reason[]),
  explanation: z.string().describe('Why the record is or is not linked, with the remedy'),
  accountId: id.nullable().describe('The account that it is about'),
})

interface Customer {
  id: string
  userId: string | null
  email: string | null
}

async function findAccount({ db }: Services, { id, email }: Customer) {
  const typed = cleanEmail(email ?? '').normalize()
  const alike = await db
    .select({ id: users.id, email: users.email, isBanned })
    .from(users)
    .where(
      and(
        eq(users.scope, 'client'),
        isNull(users.deletedAt),
        // The substring match can use the index. The comparison after it keeps only exact matches.
        or(...[typed, otherSpelling(typed) ?? typed].map((spelling) => contains(users.email, spelling))),
        sql`${typedAddress(users.email)} = any (${spellingsOf(typed)})`,
      ),
    )
    .orderBy(sql`${users.emailConfirmedAt} is null`, desc(users.createdAt))
    .limit(10)
  for (const account of alike) {
    const isTheirs = sql`${typedAddress(customers.email)} = any (${spellingsOf(account.email)})`
    if (await db.$count(customers, and(eq(customers.id, id), isTheirs))) return account
  }
  return undefined
}

async function reasonFromAuth(services: Services, { id }: { id: string }): Promise<Reason> {
  try {
    // The answer is not stored, because an operator's look should change nothing.
    return (
      (await proofFrom(services, 'client', askAuth(services, { scope: 'client', id }))).flaw ??
      'no_request_yet'
    )
  } catch (error) {
    if (isAuthTrouble(error)) return 'auth_unavailable'
    throw error
  }
}

async function findReason(
  services: Services,
  customer: Customer,
): Promise<[Reason, accountId?: string, cause?: string]> {
  const { db, config } = services
  if (customer.userId) return ['linked', customer.userId]
  if (!config.client) return ['no_client_project']
  if (config.linkPolicy === 'never') return ['policy']
  if (!cleanEmail(customer.email ?? '')) return ['no_email']

  const account = await findAccount(services, customer)
  if (!account) return ['no_account']
  const isUndone = and(eq(undoneLinks.userId, account.id), eq(undoneLinks.customerId, customer.id))
  if (await db.$count(undoneLinks, isUndone)) return ['undone', account.id]
  if (account.isBanned) return ['banned', account.id]
  const reason = config.linkPolicy === 'always' ? 'no_request_yet' : await reasonFromAuth(services, account)
  const [retry] = await db
    .select()
    .from(pending)
    .where(and(eq(pending.id, account.id), eq(pending.scope, 'client')))
  return reason === 'no_request_yet' && retry?.cause
    ? ['failed', account.id, retry.cause]
    : [reason, account.id]
}

export async function explainLink(services: Services, customer: Customer) {
  const [reason, accountId = null, cause] = await findReason(services, customer)
  return { reason, explanation: explanations[reason] + (cause ? ` ${cause}.` : ''), accountId }
}
