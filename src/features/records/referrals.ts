import { and, eq, sql } from 'drizzle-orm'
import type { Database, Queryable, Transaction } from '../../base/db/connect.ts'
import { users } from '../../base/db/tables/users.ts'
import { only } from '../../base/db/transact.ts'
import { found, Problem } from '../../base/errors.ts'
import { type Change, changeRecords, type Subject } from './change.ts'
import { referralLocks, referrals } from './tables.ts'

/** 32 characters that are hard to confuse. A code of ten is too long to guess or to collide. */
const ALPHABET = '23456789ABCDEFGHJKLMNPQRSTUVWXYZ'
const newCode = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(10)), (byte) => ALPHABET[byte % ALPHABET.length]).join('')

/** Returns undefined if the user has no referral code yet. */
export async function findReferral(db: Queryable, userId: string) {
  const [referral] = await db
    .select({
      code: referrals.code,
      referredAt: referrals.referredAt,
      directCount: sql<number>`(select count(*)::int from ${referrals} as named where named.referrer_id = ${userId})`,
      totalCount: sql<number>`(
        with recursive below as (
          select ${userId}::uuid as id
          union select named.user_id from ${referrals} as named join below on named.referrer_id = below.id
        )
        select count(*)::int - 1 from below
      )`,
    })
    .from(referrals)
    .where(eq(referrals.userId, userId))
  return referral
}

async function ensureCode({ tx, user, record }: Change) {
  const [known] = await tx.select().from(referrals).where(eq(referrals.userId, user.id))
  if (known) return known
  await record('referral.code_created')
  return only(await tx.insert(referrals).values({ userId: user.id, code: newCode() }).returning())
}

export async function getReferral(db: Database, subject: Subject) {
  return (
    (await findReferral(db, subject.userId)) ??
    changeRecords(db, subject, async (change) => {
      await ensureCode(change)
      return found(await findReferral(change.tx, subject.userId))
    })
  )
}

async function isDescendantOf(tx: Transaction, userId: string, ancestorId: string): Promise<boolean> {
  const chain = await tx.execute(sql`
    with recursive above as (
      select ${userId}::uuid as id
      union select referrer_id from ${referrals} join above on user_id = above.id
    )
    select from above where id = ${ancestorId}`)
  return chain.length > 0
}

export function nameReferrer(db: Database, subject: Subject, code: string) {
  return changeRecords(db, subject, async (change) => {
    const { tx, user, record } = change
    const { id: userId, scope } = user
    if (!scope)
      throw new Problem('conflict', {
        detail: 'This user is not yet known to belong to either project. Try again after the next reconcile.',
      })

    const [referrer] = await tx
      .select({ id: users.id })
      .from(referrals)
      .innerJoin(users, eq(users.id, referrals.userId))
      .where(and(eq(referrals.code, code), eq(users.scope, scope)))
    if (!referrer) throw new Problem('not_found', { detail: 'Nobody has this referral code.' })

    const own = await ensureCode(change)
    if (own.referrerId !== referrer.id) {
      if (own.referredAt) throw new Problem('already_referred')
      await tx
        .insert(referralLocks)
        .values({ scope })
        .onConflictDoUpdate({ target: referralLocks.scope, set: { scope } })
      if (await isDescendantOf(tx, referrer.id, userId)) throw new Problem('referral_cycle')

      await tx
        .update(referrals)
        .set({ referrerId: referrer.id, referredAt: sql`now()` })
        .where(eq(referrals.userId, userId))
      await record('referral.made', { referrerId: referrer.id })
    }
    return found(await findReferral(tx, userId))
  })
}
