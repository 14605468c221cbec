import { sql } from 'drizzle-orm'
import { users } from '../../base/db/tables/users.ts'
import type { Group } from './progress.ts'
import type { Runner } from './step.ts'
import { suspects } from './tables.ts'

const BATCH = 10_000

/** Makes every row a suspect, until a listing or a read shows that Auth still has the user. */
export async function mark({ services, run }: Runner): Promise<boolean> {
  const { progress } = run
  const marked = await services.db.execute<{ group: Group; rows: number; last: string }>(sql`
    with batch as (
      select id, coalesce(scope::text, 'unscoped') as "group" from ${users}
      where deleted_at is null ${progress.markedUpTo ? sql`and id > ${progress.markedUpTo}` : sql``}
      order by id limit ${BATCH}
    ), inserted as (
      insert into ${suspects} (run_id, "group", user_id) select ${run.id}::uuid, "group", id from batch
      on conflict do nothing
    )
    select "group", count(*)::int as rows, (select id from batch order by id desc limit 1) as last
    from batch group by 1`)

  for (const { group, rows, last } of marked) {
    if (!progress.tallies[group].held) progress.tallies[group].rows += rows
    progress.markedUpTo = last
  }
  return marked.length === 0
}
