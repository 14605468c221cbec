import { lt, type SQL, sql } from 'drizzle-orm'
import type { Database, Transaction } from '../../../base/db/connect.ts'
import { statement } from '../../../base/db/statement.ts'
import type { Services } from '../../../core/services.ts'
import { personLocks } from '../tables.ts'

const keyOf = (companyId: string | SQL, name: SQL): SQL =>
  sql`hashtextextended(${companyId}::text || ${name}, 0)`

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
    select distinct ${keyOf(companyId, sql`name`)} from unnest(${names}) as name where name is not null order by 1
    on conflict (key) do update set taken_at = now()`)
}

const key = keyOf(sql`$1`, sql`$2::text`)
const create = statement(sql`insert into ${personLocks} (key) values (${key}) on conflict do nothing`)
const tryLock = statement(sql`select from ${personLocks} where key = ${key} for update skip locked`)

/** The same kind of lock, for work that is too long to wait for in Postgres. The returned function tries to take it. */
export async function prepareLock(db: Database, companyId: string, name: string) {
  await create(db, companyId, name)
  return async (tx: Transaction): Promise<boolean> => (await tryLock(tx, companyId, name)).length > 0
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
