import { startPostgres } from '../../dev/postgres.ts'

/** One real Postgres for the run. Each test file makes databases of its own in it. */
export default async function setup(project) {
  const server = await startPostgres({ settings: ['fsync=off'] })
  project.provide('postgresUrl', server.url())
  return server.stop
}
