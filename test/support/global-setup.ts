import { mkdtempSync, rmSync } from 'node:fs'
import { resolve } from 'node:path'
import postgres from 'postgres'
import { startPostgres } from '../../dev/postgres.ts'
import { migrate } from '../../src/platform/node/migrate.ts'
import { bundle, CLI } from './bundle.ts'

/** One real Postgres for the run. Test files make databases of their own in it, most as copies of `migrated`. */
export default async function setup(project) {
  const [server] = await Promise.all([
    startPostgres({
      settings: [
        // No database lives long enough to need it.
        'autovacuum=off',
        'fsync=off',
        'full_page_writes=off',
        'wal_level=minimal',
        'max_wal_senders=0',
        'max_connections=600',
      ],
    }),
    bundle('src/cli.ts', CLI),
  ])
  const sql = postgres(server.url(), { max: 1 })
  console.log(`Postgres ${(await sql`show server_version`)[0].server_version}`)
  // The tests open thousands of connections, and each would hash the password 4,096 times. Postgres 15 always does.
  await sql`select set_config(name, '1', false) from pg_settings where name = 'scram_iterations'`
  await sql.unsafe(`alter role postgres password '${new URL(server.url()).password}'`)
  await sql.end()
  await migrate(await server.database('migrated'))
  project.provide('postgresUrl', server.url())
  const scratchFolder = mkdtempSync(resolve('node_modules/.cache/tests-'))
  project.provide('scratchFolder', scratchFolder)
  return () => {
    rmSync(scratchFolder, { recursive: true })
    return server.stop()
  }
}
