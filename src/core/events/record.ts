import { sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { prepared } from '../../base/db/prepared.ts'
import { events } from './tables.ts'
import type { Actor, NewEvent } from './types.ts'

/** Takes a transaction, so that a change and its events commit together or not at all. */
export async function recordEvents(
  tx: Transaction,
  actor: Actor,
  happened: NewEvent | NewEvent[],
): Promise<void> {
  const batch = [happened].flat()
  if (batch.length === 0) return

  // One statement, with one plan, for any number of events.
  const written = tx.$with('written', {}).as(sql`
    insert into ${events} (actor_type, actor_id, type, scope, user_id, company_id, customer_id, data)
    select ${actor.type}::text, ${actor.id ?? null}::uuid, type, scope, "userId", "companyId", "customerId", coalesce(data, '{}')
    from json_to_recordset(${JSON.stringify(batch)})
      as event (type text, scope text, "userId" uuid, "companyId" uuid, "customerId" uuid, data jsonb)`)
  // Drizzle prepares no bare SQL, hence the select around it.
  await prepared(tx.with(written).select({}).from(sql`(select) as nothing`))
}
