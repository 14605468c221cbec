import postgres from 'postgres'
import { startPostgres } from '../../dev/postgres.ts'
import { migrate } from '../../src/platform/node/migrate.ts'

/** One real Postgres for the run. Test files make databases of their own in it, most as copies of `migrated`. */
export default async function setup(project) {
  const server = await startPostgres({
    settings: ['fsync=off', 'full_page_writes=off', 'max_connections=400'],
  })
  const sql = postgres(server.url())
  console.log(`Postgres ${(await sql`show server_version`.finally(() => sql.end()))[0].server_version}`)
  await migrate(await server.database('migrated'))
  project.provide('postgresUrl', server.url())
  return server.stop
}
