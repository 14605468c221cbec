import { sql } from 'drizzle-orm'
import { users } from '../../base/db/tables/users.ts'
import type { Scope } from '../../base/scope.ts'
import type { Group } from './progress.ts'
import type { Runner } from './step.ts'
import { listedPages, suspects } from './tables.ts'

/** Each statement looks at about this many rows, so that it stays far from the query timeout. */
const ROWS_AT_ONCE = 250_000

/** Counts the rows, and marks each row that has no scope as a suspect: a row to look up in Auth by id. */
export async function mark({ services, run }: Runner): Promise<boolean> {
  const counts = await services.db.execute<{ group: Group; rows: number }>(sql`
    with marked as (
      insert into ${suspects} (run_id, "group", user_id)
      select ${run.id}::uuid, 'unscoped', id from ${users} where scope is null and deleted_at is null on conflict do nothing
    )
    select coalesce(scope::text, 'unscoped') as "group", count(*)::int as rows from ${users} where deleted_at is null group by 1`)
  for (const { group, rows } of counts) {
    const tally = run.progress.tallies[group]
    if (tally && !tally.held) tally.rows = rows
  }
  return true
}

/** Marks as a suspect each row of the scope that was not in Auth's listing, unless its erasure has begun. */
export async function markUnlisted({ services, run }: Runner, scope: Scope): Promise<void> {
  const { rows, listed } = run.progress.tallies[scope]
  const slices = Math.min(Math.ceil((Math.max(rows, listed) + 1) / ROWS_AT_ONCE), 256)
  const idAt = (slice: number, filler: string) =>
    Math.floor((256 * slice) / slices - Number(filler === 'f'))
      .toString(16)
      .padStart(2, '0')
      .padEnd(32, filler)

  for (let slice = 0; slice < slices; slice++) {
    const inSlice = sql`id between ${idAt(slice, '0')}::uuid and ${idAt(slice + 1, 'f')}::uuid`
    await services.db.execute(sql`
      insert into ${suspects} (run_id, "group", user_id)
      select ${run.id}::uuid, ${scope}::text, id from (
        select id from ${users} as u where scope = ${scope} and ${inSlice}
          and (deleted_at is null or not exists (select from auth_sync.pending where id = u.id))
        except select id from ${listedPages}, unnest(user_ids) as id where run_id = ${run.id} and scope = ${scope} and ${inSlice}
      ) as unlisted
      on conflict do nothing`)
  }
}
