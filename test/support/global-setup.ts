import postgres from 'postgres'
import { startPostgres } from '../../dev/postgres.ts'
import { migrate } from '../../src/platform/node/migrate.ts'
import { bundleCli } from './bundle-cli.ts'

/** One real Postgres for the run. Test files make databases of their own in it, most as copies of `migrated`. */
export default async function setup(project) {
  const [server] = await Promise.all([
    startPostgres({ settings: ['fsync=off', 'full_page_writes=off', 'max_connections=400'] }),
    bundleCli(),
  ])
  const sql = postgres(server.url(), { max: 1 })
  console.log(`Postgres ${(await sql`show server_version`)[0].server_version}`)
  // The tests open thousands of connections, and each would hash the password 4,096 times. Postgres 15 always does.
  await sql`select set_config(name, '1', false) from pg_settings where name = 'scram_iterations'`
  await sql.unsafe(`alter role postgres password '${new URL(server.url()).password}'`)
  await sql.end()
  await migrate(await server.database('migrated'))
  project.provide('postgresUrl', server.url())
  return server.stop
}
