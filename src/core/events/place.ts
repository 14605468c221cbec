import { sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { runTogether, statement } from '../../base/db/statement.ts'
import { only } from '../../base/db/transact.ts'
import { Problem } from '../../base/errors.ts'
import { SECOND } from '../../base/time.ts'
import { eventFeed, events } from './tables.ts'

// Ids are handed out before the commit, so a reader of ids would pass over an event that commits late. Readers
// therefore take turns to give committed events their place, always at the end.

const AT_ONCE = sql.raw('1000')

const lockFeed = statement(
  sql`insert into ${eventFeed} default values on conflict (id) do update set id = true`,
)

const place = statement<{ last: number; isAll: boolean }>(sql`
  with oldest as materialized (
    select array(select id from ${events} where position is null order by id limit ${AT_ONCE}) as ids
  ), placed as (
    update ${events} set position = (select last_position from ${eventFeed} where id) + array_position((select ids from oldest), id)
    where id = any ((select ids from oldest)::bigint[])
  )
  update ${eventFeed} set last_position = last_position + cardinality(ids) from oldest where id
  returning last_position::float8 as last, cardinality(ids) < ${AT_ONCE} as "isAll"`)

/**
 * Places the oldest of the events that have no place. Returns the last place, and whether those were all. It is one
 * round trip, so that an instance cannot freeze while it holds every reader's lock.
 */
export async function placeEvents(db: Database): Promise<{ last: number; isAll: boolean }> {
  return only((await runTogether(db, [lockFeed(db), place(db)]))[1])
}

/** Places events until all are placed, and yields the last place after each step. */
export async function* placements(db: Database): AsyncGenerator<number> {
  for (const until = Date.now() + 30 * SECOND; Date.now() < until; ) {
    const { last, isAll } = await placeEvents(db)
    yield last
    if (isAll) return
  }
  // The next attempt goes on from here.
  throw new Problem('overloaded', { reason: 'very many events have not been read yet' })
}

/** Returns the last place. */
export async function placeAllEvents(db: Database): Promise<number> {
  let end = 0
  for await (const last of placements(db)) end = last
  return end
}
