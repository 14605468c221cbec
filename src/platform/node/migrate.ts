import type postgres from 'postgres'
import { connect, type DriverOptions } from '../../base/db/connect.ts'
import { migrations } from '../../base/db/migrations.generated.ts'

// Drizzle's own migrator takes no lock, and passes over a migration dated before the last one applied.

export async function pendingMigrations(
  sql: postgres.Sql | postgres.TransactionSql,
): Promise<typeof migrations> {
  const [journal] = await sql`select to_regclass('auth_sync.migration') is not null as exists`
  const applied = journal?.exists ? await sql`select written_at from auth_sync.migration` : []
  const done = new Set(applied.map((row) => Number(row.written_at)))
  return migrations.filter((migration) => !done.has(migration.writtenAt))
}

/** Applies what is pending and gives how much that was. One transaction, so that it works behind a pooler. */
export async function migrate(url: string | undefined, options?: DriverOptions): Promise<number> {
  const unhurried = { ...options, query_timeout: 0, connect_timeout: 10, queue_timeout: 15 }
  const client = connect(url, { poolSize: 1, pooler: 'transaction' }, unhurried).$client
  try {
    return await client.begin(async (sql) => {
      await sql`select pg_advisory_xact_lock(hashtext('supabase-auth-sync migrations'))`
      const pending = await pendingMigrations(sql)
      for (const migration of pending) {
        for (const statement of migration.statements) await sql.unsafe(statement)
        await sql`insert into auth_sync.migration (written_at, hash) values (${migration.writtenAt}, ${migration.hash})`
      }
      return pending.length
    })
  } finally {
    await client.end({ timeout: 1 })
  }
}
