import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { transact } from '../../base/db/transact.ts'
import { found, Problem } from '../../base/errors.ts'
import { recordEvents } from '../../core/events/record.ts'
import { events, subscribers } from '../../core/events/tables.ts'
import type { Actor } from '../../core/events/types.ts'
import { nextEvent } from '../../core/events/waiting.ts'

/** The caller names the event, so that a second click does not skip the next one too. */
export function skipEvent(db: Database, name: string, eventId: string, operator: Actor): Promise<void> {
  return transact(db, name, async (tx) => {
    found((await tx.execute(sql`select from ${subscribers} where name = ${name} for update`))[0])
    const { count } = await tx.execute(sql`
      update ${subscribers} as s set cursor = (select position from ${nextEvent} as next), failures = 0, retry_at = null
      where name = ${name} and (select id::text from ${nextEvent} as next) = ${eventId}`)
    if (count === 0)
      throw new Problem('conflict', { detail: 'Only the next event of this subscriber can be skipped.' })
    await recordEvents(tx, operator, {
      type: 'operator.acted',
      data: { action: 'skip', subscriber: name, eventId },
    })
  })
}

/** Moves the cursor back to the first event at or after `since`. It never moves it ahead, so no event is lost. */
export function replayEvents(db: Database, name: string, since: Date, operator: Actor): Promise<void> {
  const time = sql`${since.toISOString()}::timestamptz`
  return transact(db, name, async (tx) => {
    const moved = await tx.execute(sql`
      update ${subscribers} set since = least(since, ${time}), failures = 0, retry_at = null,
        cursor = least(cursor, (select min(position) - 1 from ${events} where created_at >= ${time}))
      where name = ${name} returning name`)
    found(moved[0])
    await recordEvents(tx, operator, {
      type: 'operator.acted',
      data: { action: 'replay', subscriber: name, since: since.toISOString() },
    })
  })
}
