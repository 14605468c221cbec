import { and, eq, gt, inArray, lte, type SQL } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { companyCustomers as customers } from '../../../base/db/tables/companies.ts'
import { transact } from '../../../base/db/transact.ts'
import { Problem } from '../../../base/errors.ts'
import { cleanText } from '../../../base/text.ts'
import { DAY, MINUTE, SECOND } from '../../../base/time.ts'
import { recordEvents } from '../../../core/events/record.ts'
import type { Actor } from '../../../core/events/types.ts'
import { linkByHand } from '../../../core/link/by-hand.ts'
import { nameFromRecords } from '../../../core/link/link.ts'
import type { Services } from '../../../core/services.ts'
import { lockUser } from '../../../core/users/locks.ts'
import { actorOf, findMembership, lockMemberWithRole, type Staff } from '../company/membership.ts'
import { getWithCompany, isCustomer, lockCustomer } from '../customers/customers.ts'
import { secretHash } from '../secret-hash.ts'
import { claimCodes, claimMisses } from '../tables.ts'

const CODE_LIFETIME = 7 * DAY
const MAX_WRONG_CODES = 10
const WRONG_CODE_WINDOW = 60 * MINUTE

/** Crockford's base 32, in which no two characters look alike. A code of twelve has 60 bits. */
const CODE_ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ'

function makeCode(): string {
  const characters = [...crypto.getRandomValues(new Uint8Array(12))].map((byte) => CODE_ALPHABET[byte % 32])
  return characters.join('').replace(/.{4}(?!$)/g, '$&-')
}

function hashClaimCode(code: string): string {
  const characters = cleanText(code.normalize('NFKC').toUpperCase()).replace(/[ \p{Pd}]/gu, '')
  return secretHash(characters.replaceAll('O', '0').replace(/[IL]/g, '1'))
}

async function issueCode(tx: Transaction, which: SQL | undefined, actor: Actor, now: number) {
  const { id: customerId, companyId, userId } = await lockCustomer(tx, which)
  if (userId) throw new Problem('already_linked', { detail: 'The record is linked. Undo that link first.' })
  const code = makeCode()
  const values = {
    codeHash: hashClaimCode(code),
    expiresAt: new Date(now + CODE_LIFETIME),
    issuedBy: actor.type === 'user' ? actor.id : null,
  }
  await tx
    .insert(claimCodes)
    .values({ customerId, ...values })
    .onConflictDoUpdate({ target: claimCodes.customerId, set: values })
  await recordEvents(tx, actor, { type: 'claim_code.issued', companyId, customerId })
  return { code, expiresAt: values.expiresAt }
}

export function issueClaimCode({ db, now }: Services, staff: Staff, customerId: string) {
  return transact(db, staff.companyId, async (tx) => {
    await lockMemberWithRole(tx, staff, 'member')
    return issueCode(tx, isCustomer(staff.companyId, customerId), actorOf(staff), now())
  })
}

export function issueCodeAsOperator({ db, now }: Services, customerId: string, operator: Actor) {
  return transact(db, customerId, (tx) => issueCode(tx, eq(customers.id, customerId), operator, now()))
}

/**
 * Marks the code as used and returns its customer record, or undefined if the code is not valid. The record
 * is locked before the code, in the same order as in `issueCode`.
 */
async function redeemCode(tx: Transaction, userId: string, code: string, now: number) {
  const fresh = hashClaimCode(code)
  // A used code is hashed again with the user's id, so that only a retry by that user matches it.
  const used = secretHash(`${userId} ${fresh}`)
  const isCode = and(inArray(claimCodes.codeHash, [fresh, used]), gt(claimCodes.expiresAt, new Date(now)))
  const [issued] = await tx.select().from(claimCodes).where(isCode)
  if (!issued) return undefined
  const [customer] = await tx
    .select()
    .from(customers)
    .where(eq(customers.id, issued.customerId))
    .for('no key update')
  if (!customer || issued.codeHash === used) return customer?.userId === userId ? customer : undefined
  if (issued.issuedBy) {
    // Plain SQL may have removed or demoted the issuer without revoking their codes.
    const issuer = await findMembership(tx, { companyId: customer.companyId, userId: issued.issuedBy })
    if (!issuer || issuer.role === 'viewer') return undefined
  }
  return (await tx.update(claimCodes).set({ codeHash: used }).where(isCode)).count > 0 ? customer : undefined
}

export async function claimCustomer({ db, now, metrics }: Services, userId: string, code: string) {
  const claimed = await transact(db, userId, async (tx) => {
    // The lock also serialises one user's attempts, so that parallel attempts cannot exceed the limit.
    await lockUser(tx, userId)
    const [counted] = await tx
      .select()
      .from(claimMisses)
      .where(and(eq(claimMisses.userId, userId), gt(claimMisses.forgottenAt, new Date(now()))))
    const { misses = 0, forgottenAt = new Date(now() + WRONG_CODE_WINDOW) } = counted ?? {}
    if (misses >= MAX_WRONG_CODES) {
      const retryAfter = Math.ceil((forgottenAt.getTime() - now()) / SECOND)
      throw new Problem('rate_limited', { detail: 'Too many wrong codes. Try again later.', retryAfter })
    }

    const customer = await redeemCode(tx, userId, code, now())
    if (!customer) {
      const values = { misses: misses + 1, forgottenAt }
      await tx
        .insert(claimMisses)
        .values({ userId, ...values })
        .onConflictDoUpdate({ target: claimMisses.userId, set: values })
      return undefined
    }
    await linkByHand(tx, customer, userId)
    await nameFromRecords(tx, userId)
    return { record: await getWithCompany(tx, customer.id), isNew: !customer.userId }
  })
  // Thrown outside the transaction, because a rollback would undo the count of wrong codes.
  if (!claimed) throw new Problem('not_found', { detail: 'The code is wrong, used or expired.' })
  if (claimed.isNew) metrics.links.add('code')
  return claimed.record
}

export async function purgeClaims({ db, now }: Services): Promise<void> {
  await db.delete(claimCodes).where(lte(claimCodes.expiresAt, new Date(now())))
  await db.delete(claimMisses).where(lte(claimMisses.forgottenAt, new Date(now())))
}
