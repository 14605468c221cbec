import { sql } from 'drizzle-orm'
import { databaseCode, setUpFault } from '../../../base/db/failures.ts'
import { readSchemaState, schemaFault } from '../../../base/db/schema-state.ts'
import type { Scope } from '../../../base/scope.ts'
import { UNREADABLE_HINT } from '../../../base/supabase/auth-failure.ts'
import { DAY } from '../../../base/time.ts'
import { tablesOf } from '../../../core/feature.ts'
import { groupsOf } from '../../../core/reconcile/progress.ts'
import { lastFinishedRun } from '../../../core/reconcile/runs.ts'
import type { Services } from '../../../core/services.ts'
import { examineProject } from '../../../core/sync/own-project.ts'
import { lastArrivals } from '../../../core/webhooks/arrivals.ts'
import { type Finding, fail, ok, warn } from './finding.ts'

export async function* checkDatabase(services: Services): AsyncGenerator<Finding> {
  const { db } = services
  try {
    const [server] = await db.execute<{ major: number; unicode: boolean }>(
      sql`select current_setting('server_version_num')::int / 10000 as major, lower('Ж') = 'ж' as unicode`,
    )
    yield server && server.major >= 15
      ? ok(`database: Postgres ${server.major} answers`)
      : fail(`database: Postgres ${server?.major} is too old`, 'Use Postgres 15 or later.')
    if (!server?.unicode) {
      yield warn(
        'database: its locale knows only ASCII, so name search misses other scripts',
        'Create the database with a UTF-8 locale, such as C.UTF-8.',
      )
    }
  } catch (error) {
    yield fail(
      `database: cannot connect (${databaseCode(error)})`,
      setUpFault(error) ?? 'Check DATABASE_URL, and that Postgres is running and reachable.',
    )
    return
  }

  const [trigrams] = await db.execute<{ schema: string }>(
    sql`select extnamespace::regnamespace::text as schema from pg_extension where extname = 'pg_trgm' and not has_schema_privilege(extnamespace, 'usage')`,
  )
  if (trigrams)
    yield fail(
      'database: this role cannot use pg_trgm, so searches fail',
      `Run: grant usage on schema ${trigrams.schema} to <this role>`,
    )

  const fault = schemaFault(await readSchemaState(db.$client), tablesOf(services.features))
  if (fault) {
    yield fail(`database: ${fault.says}`, fault.mend)
    return
  }
  yield ok('database: the migrations are applied')

  for (const scope of services.config.scopes) yield* checkOwnProject(services, scope)

  const arrivals = await lastArrivals(db)
  for (const scope of services.config.scopes) yield checkArrival(services, scope, arrivals[scope])

  const run = await lastFinishedRun(db)
  for (const group of groupsOf(services.config)) {
    const tally = run?.progress.tallies[group]
    if (tally?.error)
      yield warn(
        `${group}: the last reconcile failed: ${tally.error}`,
        'If that is mended, run: auth-sync reconcile',
      )
    if (tally?.neverSeen)
      yield warn(
        `${group}: ${tally.neverSeen} adopted row(s) are unknown to Supabase, and were kept`,
        'Create those users in Supabase, or delete them with: auth-sync reconcile --force',
      )
    if (tally?.unreadable)
      yield warn(`${group}: Auth cannot read ${tally.unreadable} user(s)`, UNREADABLE_HINT)
    if (tally?.held && tally.missing > 0) {
      yield warn(
        `${group}: the last reconcile held back the deletion of ${tally.missing} of ${tally.rows} users`,
        'If they are really gone from Auth, run: auth-sync reconcile --force',
      )
    }
  }
}

async function* checkOwnProject(services: Services, scope: Scope): AsyncGenerator<Finding> {
  // A project that does not answer is reported with the other checks of the projects.
  const standing = await examineProject(services, scope).catch(() => undefined)
  if (standing && 'fault' in standing)
    yield fail(`${scope}: this is not the project of the users here`, standing.fault)
}

function checkArrival({ now }: Services, scope: Scope, last?: Date): Finding {
  if (!last) {
    return warn(
      `${scope}: no webhook has ever arrived`,
      `Run the output of "auth-sync sql ${scope}" in the project, then its configure() line, then create a user.`,
    )
  }
  const says = `${scope}: the last webhook arrived at ${last.toISOString()}`
  return now() - last.getTime() < 7 * DAY
    ? ok(says)
    : warn(
        says,
        'If users have changed since, run in the project: select last_failure from auth_sync_outbox.message',
      )
}
