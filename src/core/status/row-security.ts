import { sql } from 'drizzle-orm'
import { tableNames } from '../../base/db/migrations.generated.ts'
import { type Finding, fail } from '../monitoring/finding.ts'
import type { Services } from '../services.ts'

/** A policy hides rows without any error, so links, exports and erasures would silently miss them. */
export async function checkRowSecurity({ db }: Services): Promise<Finding[]> {
  const tables = await db.execute<{ name: string }>(sql`
    with policy as (
      select polrelid, polcmd, polpermissive,
        coalesce(pg_get_expr(polqual, polrelid), 'true') = 'true' and coalesce(pg_get_expr(polwithcheck, polrelid), 'true') = 'true' as allows_all
      from pg_policy where exists (select from unnest(polroles) as role where role = 0 or pg_has_role(role, 'usage'))
    )
    select name, now() from unnest(${sql.param(tableNames)}::text[]) as name, to_regclass(name) as id
    where row_security_active(id) and not exists (select from auth_sync.adoption where name = any (left_alone)) and (
      exists (select from policy where polrelid = id and not polpermissive and not allows_all)
      or exists (
        select from unnest('{r,a,w,d}'::"char"[]) as command
        where not exists (select from policy where polrelid = id and polpermissive and allows_all and polcmd in (command, '*'))
      )
    )`)
  return tables.map(({ name }) =>
    fail(
      `database: row-level security on ${name} can hide rows from the role in DATABASE_URL, or refuse its changes`,
      `Give that role BYPASSRLS. Or run this, and exempt the role from any restrictive policy: create policy auth_sync on ${name} to <the role> using (true)`,
    ),
  )
}
