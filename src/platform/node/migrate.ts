import type postgres from 'postgres'
import { connect, type DriverOptions } from '../../base/db/connect.ts'
import { databaseCode } from '../../base/db/failures.ts'
import { migrations } from '../../base/db/migrations.generated.ts'
import { readSchemaState, schemaFault } from '../../base/db/schema-state.ts'
import { ISOLATION, pinSettings } from '../../base/db/transaction-settings.ts'
import { FIND_TRIGRAMS } from '../../base/db/trigrams.ts'
import { readCatalog } from './adopt/catalog.ts'
import { type Plan, planAdditions, type Step } from './adopt/plan.ts'
import { runSteps } from './run-steps.ts'

// Drizzle's own migrator takes no lock, and passes over a migration dated before the last one applied.

/** The database cannot be brought up to date as it is. No migration is left half done. */
export class SchemaError extends Error {
  override readonly name = 'SchemaError'
}

export function journalEntry({ writtenAt, hash }: (typeof migrations)[number]): Step {
  return { sql: `INSERT INTO auth_sync.migration (written_at, hash) VALUES (${writtenAt}, '${hash}');` }
}

/** One transaction, so that it works behind a pooler. Instances that start together take turns. */
export async function changingSchema<T>(
  url: string | undefined,
  options: DriverOptions | undefined,
  work: (sql: postgres.TransactionSql) => Promise<T>,
): Promise<T> {
  const client = connect(
    url,
    { poolSize: 1, pooler: 'transaction', connectTimeout: 10 },
    { ...options, query_timeout: 0 },
  ).$client
  try {
    return (await client.begin(`isolation level ${ISOLATION}`, async (sql) => {
      // Another instance's migration may take long.
      await pinSettings(sql, { lock: 0, total: 0 })
      await sql`select pg_advisory_xact_lock(hashtext('supabase-auth-sync migrations'))`
      // Every query of the app queues behind a statement that waits for a lock.
      await sql`set local lock_timeout = '5s'`
      // pg_trgm goes into the first schema of the path, and there may be none.
      await sql`select set_config('search_path', 'public', true) where current_schemas(false) <@ '{pg_catalog}'`
      await sql.unsafe(FIND_TRIGRAMS)
      return work(sql)
    })) as T
  } catch (error) {
    if (!/^(55P03|40P01)$/.test(databaseCode(error) ?? '')) throw error
    throw new SchemaError(
      'Another transaction kept a table locked, so the change was rolled back. Try again.',
    )
  } finally {
    await client.end({ timeout: 1 })
  }
}

export function refuseObstacles({ obstacles }: Plan): void {
  if (obstacles.length > 0)
    throw new SchemaError(`Nothing was changed, because:\n${obstacles.map((text) => `  ${text}`).join('\n')}`)
}

/**
 * Applies the next migration, or all to a new database, and gives how many that was. Each of a database in
 * use commits alone, so that a short lock against reads is not held through another's long index build.
 */
async function applyNext(sql: postgres.TransactionSql, usedTables: string[]): Promise<number> {
  const state = await readSchemaState(sql)
  const fault = schemaFault({ ...state, pending: [] }, usedTables)
  if (fault) throw new SchemaError(`The database cannot be migrated, because ${fault.says}. ${fault.mend}`)

  const pending = migrations.filter(({ writtenAt }) => state.pending.includes(writtenAt))
  const next = state.isManaged ? pending.slice(0, 1) : pending
  const statements = next.flatMap((migration) => migration.statements)
  const plan = state.isAdopted
    ? await planAdditions(sql, await readCatalog(sql), statements, state.leftAlone)
    : { steps: statements.map((text) => ({ sql: text })), obstacles: [] }
  refuseObstacles(plan)
  await runSteps(sql, [...plan.steps, ...next.map(journalEntry)])
  return next.length
}

/** Applies what is pending and gives how much that was. `usedTables` must not be among those that adoption left alone. */
export async function migrate(
  url: string | undefined,
  options?: DriverOptions,
  usedTables: string[] = [],
): Promise<number> {
  const applied = await changingSchema(url, options, (sql) => applyNext(sql, usedTables))
  return applied === 0 ? 0 : applied + (await migrate(url, options, usedTables))
}
