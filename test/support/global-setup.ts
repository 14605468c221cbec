import postgres from 'postgres'
import { startPostgres } from '../../dev/postgres.ts'

/** One real Postgres for the run. Each test file makes databases of its own in it. */
export default async function setup(project) {
  const server = await startPostgres({ settings: ['fsync=off'] })
  const sql = postgres(server.url())
  console.log(`Postgres ${(await sql`show server_version`.finally(() => sql.end()))[0].server_version}`)
  project.provide('postgresUrl', server.url())
  return server.stop
}
