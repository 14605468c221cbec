import { and, eq, inArray, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers, undoneLinks } from '../../../base/db/tables/companies.ts'
import { users } from '../../../base/db/tables/users.ts'
import { only } from '../../../base/db/transact.ts'
import { Problem } from '../../../base/errors.ts'
import { phoneOfAccount } from '../../../base/person/phones.ts'
import { isSameValue } from '../../../base/person/same-person.ts'
import type { Scope } from '../../../base/scope.ts'
import { isEvidentLink } from '../../../core/link/known.ts'
import type { Customer } from './customers.ts'
import { cannotMerge } from './merge-refusal.ts'
import type { Claimant, ProofOf } from './proofs.ts'

// A merge gives one record's user all that the other record holds, so it must not make a link that we would refuse.

export interface LinkPlan {
  userId: string
  scope: Scope | null
  isByEmail: boolean
  /** The link rested only on an email that the merge discards. */
  isUndone: boolean
}

const BY_CODE = 'If they are one person, unlink the other record, merge, and hand over a claim code.'

/** Staff may take a shared email or phone as a sign of one person, but anybody can sign up with either. */
function requireProof(user: Claimant, offline: Customer, proofOf: ProofOf): void {
  const isShared = ({ email, phone }: Pick<Claimant, 'email' | 'phone'>) =>
    isSameValue('email', email ?? '', offline.email ?? '') ||
    isSameValue('phone', phoneOfAccount(phone) ?? '', offline.phone ?? '')
  if (isShared(user) && !isShared(proofOf(user)))
    throw cannotMerge(`One has an email or a phone that the user of the other has not proved. ${BY_CODE}`)
}

/** `email` is the one that the merged record would have. */
export async function planLink(
  tx: Transaction,
  [kept, dropped]: [Customer, Customer],
  email: string | null,
  proofOf: ProofOf,
): Promise<LinkPlan | undefined> {
  const [linked, other] = kept.userId ? [kept, dropped] : [dropped, kept]
  const { userId } = linked
  if (!userId) return undefined
  if (other.userId && other.userId !== userId)
    throw new Problem('already_linked', {
      detail: 'The records are linked to two different users. Unlink one first.',
    })

  const names = sql`(values (${kept.name}::text), (${dropped.name}::text)) as either (name)`
  const rows = await tx
    .select({
      user: { id: users.id, scope: users.scope, email: users.email, phone: users.phone },
      isEvident: sql<boolean>`${isEvidentLink(sql`company_customer`, sql`either.name`)}`,
    })
    .from(customers)
    .innerJoin(users, eq(users.id, customers.userId))
    .crossJoin(names)
    .where(inArray(customers.id, [kept.id, dropped.id]))
  const { user } = only(rows)
  const isByEmail = !rows.some(({ isEvident }) => isEvident)
  const isUndone =
    isByEmail &&
    ![linked, other].some((one) => one.userId && isSameValue('email', one.email ?? '', email ?? ''))

  if (!other.userId && !isUndone) {
    const undoneByStaff = and(
      eq(undoneLinks.customerId, other.id),
      eq(undoneLinks.userId, userId),
      eq(undoneLinks.isOwnDoing, false),
    )
    if (await tx.$count(undoneLinks, undoneByStaff))
      throw cannotMerge(`Staff have unlinked one of them from the user of the other. ${BY_CODE}`)
    if (user.scope === 'client') requireProof({ ...user, scope: 'client' }, other, proofOf)
  }
  return { userId, scope: user.scope, isByEmail, isUndone }
}
