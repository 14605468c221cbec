import { sql } from 'drizzle-orm'
import { DAY, formatInstant } from '../../base/time.ts'
import type { Services } from '../services.ts'
import { events, hasExternalIds, isSinceStart, subscribers } from './tables.ts'

const AT_ONCE = 20_000

/** Deletes events past their retention that no subscriber still waits for. It looks only at the oldest, which need no index of their own. */
export async function purgeEvents({ db, config, now }: Services): Promise<void> {
  if (!config.eventRetentionDays) return
  const before = formatInstant(now() - config.eventRetentionDays * DAY)
  await db.execute(sql`
    delete from ${events} where id = any (array(
      select id from (select id, position, created_at from ${events} order by id limit ${AT_ONCE}) as e
      where created_at < ${before} and not exists (
        select from ${subscribers} as s where ${isSinceStart} and (e.position is null or e.position > s.cursor)
      )
    ))`)
}

const EXTERNAL_IDS_LIFE = 30 * DAY

/**
 * An id in another system identifies a person, so it is kept only as long as the app may need it to erase
 * them there.
 */
export async function blankExternalIds({ db, now }: Services): Promise<void> {
  await db.execute(sql`
    update ${events} set data = data || '{"externalIds": {}}' where id = any (array(
      select id from ${events} where ${hasExternalIds} and created_at < ${formatInstant(now() - EXTERNAL_IDS_LIFE)} limit ${AT_ONCE}
    ))`)
}
