import { sql } from 'drizzle-orm'
import type { Transaction } from '../../../base/db/connect.ts'
import { isRefusal } from '../../../base/db/failures.ts'
import { CUSTOMERS, type Reference, withPartitions } from './references.ts'

// A deferred constraint that the merge breaks would otherwise fail the app's commit.

const HOLDS = new Error('The constraint holds')

/** The rollback leaves the constraint deferred, and the transaction usable. */
export async function checkNow(tx: Transaction, constraint: string): Promise<void> {
  const checking = tx.transaction(async (inner) => {
    await inner.execute(sql.raw(`set constraints ${constraint} immediate`))
    throw HOLDS
  })
  await checking.catch((error) => error === HOLDS || Promise.reject(error))
}

/** The deferrable constraints of these tables and ours, but for those that the app's transaction has broken for now. */
export async function findDeferred(tx: Transaction, references: Reference[]): Promise<string[]> {
  const tables = [CUSTOMERS, ...references.map(({ tableId }) => sql`${tableId}::oid::regclass`)]
  const changed = sql`(select id from unnest(array[${sql.join(tables, sql`, `)}]) as root, lateral ${withPartitions(sql`root`)})`
  const constraints = await tx
    .selectDistinct({ name: sql<string>`connamespace::regnamespace::text || '.' || quote_ident(conname)` })
    .from(sql`pg_constraint`)
    .where(
      sql`condeferrable and has_schema_privilege(connamespace, 'usage') and (conrelid in ${changed} or confrelid in ${changed})`,
    )
  const holding: string[] = []
  for (const { name } of constraints)
    await checkNow(tx, name).then(
      () => holding.push(name),
      (error) => isRefusal(error) || Promise.reject(error),
    )
  return holding
}
