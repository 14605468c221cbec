import { sql } from 'drizzle-orm'
import { tableNames } from '../../base/db/migrations.generated.ts'
import { isRestricted } from '../../base/db/row-security.ts'
import { type Finding, fail } from '../monitoring/finding.ts'
import type { Services } from '../services.ts'

/** A policy hides rows without any error, so links, exports and erasures would silently miss them. */
export async function checkRowSecurity({ db }: Services): Promise<Finding[]> {
  const tables = await db.execute<{ name: string }>(sql`
    select name, now() from unnest(${sql.param(tableNames)}::text[]) as name, to_regclass(name) as id
    where not exists (select from auth_sync.adoption where name = any (left_alone)) and ${isRestricted(sql`id`)}`)
  return tables.map(({ name }) =>
    fail(
      `database: row-level security on ${name} can hide rows from the role in DATABASE_URL, or refuse its changes`,
      `Give that role BYPASSRLS. Or run this, and exempt the role from any restrictive policy: create policy auth_sync on ${name} to <the role> using (true)`,
    ),
  )
}
