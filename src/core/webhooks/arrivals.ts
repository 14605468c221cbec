import { sql } from 'drizzle-orm'
import { batched } from '../../base/db/batched.ts'
import type { Database } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import type { Scope } from '../../base/scope.ts'
import { webhookArrivals } from './tables.ts'

// At most once a second, so that a burst of webhooks does not queue for one row.
const note = statement(sql`
  insert into ${webhookArrivals} as last (scope, arrived_at, outbox_since) select $1::text, now(), case when $2::boolean then now() end
  where not exists (select from ${webhookArrivals} where scope = $1 and arrived_at > now() - interval '1 second')
  on conflict (scope) do update
  set arrived_at = excluded.arrived_at, outbox_since = case when $2 then coalesce(last.outbox_since, now()) end`)

/** Each caller says whether its webhook came from the outbox. */
export const noteArrival = batched(
  (db, scope, areFromOutbox: boolean[]) =>
    note(db, scope, areFromOutbox.includes(true)).then(() => areFromOutbox),
  1,
)

export async function lastArrivals(
  db: Database,
): Promise<Partial<Record<Scope, typeof webhookArrivals.$inferSelect>>> {
  const rows = await db.select().from(webhookArrivals)
  return Object.fromEntries(rows.map((row) => [row.scope, row]))
}
