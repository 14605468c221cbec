import { sql } from 'drizzle-orm'
import { databaseCode, setUpFault } from '../../../base/db/failures.ts'
import { isReadOnly } from '../../../base/db/read-only.ts'
import { readSchemaState, schemaFault } from '../../../base/db/schema-state.ts'
import { offsetIn } from '../../../base/db/zoneless.ts'
import type { Scope } from '../../../base/scope.ts'
import { tablesOf } from '../../../core/feature.ts'
import { type Finding, fail, ok, warn } from '../../../core/monitoring/finding.ts'
import { projectFault } from '../../../core/projects/own-project.ts'
import type { Services } from '../../../core/services.ts'
import { READ_ONLY } from '../../../core/status/faults.ts'
import { findingsOf } from '../../../core/status/findings.ts'
import { readSyncHealth } from '../../../core/status/sync-health.ts'

/** The time zone is a default that we cannot override. */
async function* checkTimeZone({ db }: Services): AsyncGenerator<Finding> {
  const [found] = await db.execute<{ zone: string; hasZoneless: boolean }>(sql`
    select current_setting('timezone') as zone, exists (
      select from information_schema.columns where table_schema in ('users', 'companies') and udt_name = 'timestamp'
    ) as "hasZoneless"`)
  try {
    if (found?.hasZoneless) offsetIn(found.zone, Date.now())
  } catch (error) {
    yield fail(`database: its time zone, ${found?.zone}, cannot be used`, setUpFault(error) ?? '')
  }
}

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
        'database: its locale knows only ASCII, so a search can miss names with other letters, such as Cyrillic',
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

  yield* checkTimeZone(services)

  const fault = schemaFault(await readSchemaState(db.$client), tablesOf(services.features))
  if (fault) {
    if (await isReadOnly(db)) yield READ_ONLY
    yield fail(`database: ${fault.says}`, fault.mend)
    return
  }
  yield ok('database: the migrations are applied')

  const faults: Partial<Record<Scope, string>> = {}
  // A project that does not answer is reported by `checkProjects`.
  for (const scope of services.config.scopes)
    faults[scope] = await projectFault(services, scope).catch(() => undefined)
  yield* findingsOf(services, await readSyncHealth(db), faults)
}
