import { type SQL, sql } from 'drizzle-orm'

/** Whether row-level security on this table, given by its oid, can hide a row from us or refuse a change. */
export const isRestricted = (table: SQL): SQL<boolean> => sql`(
  with policy as (
    select polcmd, polpermissive, polqual is not null as shows_rows, coalesce(polwithcheck, polqual) is not null as takes_rows,
      coalesce(pg_get_expr(polqual, polrelid), 'true') = 'true' and coalesce(pg_get_expr(polwithcheck, polrelid), 'true') = 'true' as allows_all
    from pg_policy where polrelid = ${table} and exists (select from unnest(polroles) as role where role = 0 or pg_has_role(role, 'usage'))
  )
  select row_security_active(${table}) and (
    exists (select from policy where not polpermissive and not allows_all)
    or exists (
      select from unnest('{r,a,w,d}'::"char"[]) as command
      where not exists (
        -- A policy with only WITH CHECK shows no row.
        select from policy where polpermissive and allows_all and polcmd in (command, '*') and case when command = 'a' then takes_rows else shows_rows end
      )
    )
  )
)`
