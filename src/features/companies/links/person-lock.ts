import { lt, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import type { Services } from '../../../core/services.ts'
import { personLocks } from '../tables.ts'

/**
 * Makes the transactions about one person at one company take turns. `names` is an array of what the person goes
 * by, such as an id and the spellings of an email.
 *
 * The lock is a row, because poolers have no advisory locks. The row stays for a while, so that a transaction whose
 * snapshot is too old to see the last holder's record gets a serialization failure, and makes no second one.
 */
export async function lockPerson(tx: Transaction, companyId: string, names: SQL): Promise<void> {
  await tx.execute(sql`
    insert into ${personLocks} (key)
    select distinct hashtextextended(${companyId}::text || name, 0) from unnest(${names}) as name where name is not null order by 1
    on conflict (key) do update set taken_at = now()`)
}

export async function purgePersonLocks({ db }: Services): Promise<void> {
  const old = db
    .select({ key: personLocks.key })
    .from(personLocks)
    .where(lt(personLocks.takenAt, sql`now() - interval '1 hour'`))
    .limit(10_000)
    .for('update', { skipLocked: true })
  await db.delete(personLocks).where(sql`${personLocks.key} = any (array${old})`)
}
