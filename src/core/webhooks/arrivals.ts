import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { statement } from '../../base/db/statement.ts'
import type { Scope } from '../../base/scope.ts'
import { SECOND } from '../../base/time.ts'
import type { Services } from '../services.ts'
import { webhookArrivals } from './tables.ts'

const note = statement(sql`
  insert into ${webhookArrivals} as last (scope, arrived_at, outbox_since) select $1::text, now(), case when $2::boolean then now() end
  on conflict (scope) do update
  set arrived_at = excluded.arrived_at, outbox_since = case when $2 then coalesce(last.outbox_since, now()) end`)

const notedAt = new WeakMap<Services, Map<Scope, number>>()

/** Notes an authentic webhook after the response is sent, and at most once a second. */
export function noteArrival(services: Services, scope: Scope, isFromOutbox: boolean): void {
  const noted = notedAt.get(services) ?? new Map<Scope, number>()
  notedAt.set(services, noted)
  if (Math.abs(services.now() - (noted.get(scope) ?? 0)) < SECOND) return
  noted.set(scope, services.now())
  services.defer('noting an arrival', Promise.resolve(note(services.db, scope, isFromOutbox)))
}

export async function lastArrivals(
  db: Database,
): Promise<Partial<Record<Scope, typeof webhookArrivals.$inferSelect>>> {
  const rows = await db.select().from(webhookArrivals)
  return Object.fromEntries(rows.map((row) => [row.scope, row]))
}
