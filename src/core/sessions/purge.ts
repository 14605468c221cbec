import { sql } from 'drizzle-orm'
import { DAY, formatInstant } from '../../base/time.ts'
import type { Services } from '../services.ts'
import { sessions } from './tables.ts'

/** How long the record of a live session is kept after it was last seen. */
export const IDLE_SESSION_LIFE = 90 * DAY

/** A Supabase token lives for a week at most, so a session that has been gone this long has no valid token. */
const GONE_SESSION_LIFE = 8 * DAY

/** A session that was ended here but lives on in Auth is never purged: a refresh would bring it back. */
export async function purgeSessions({ db, now }: Services): Promise<void> {
  const ago = (millis: number) => formatInstant(now() - millis)
  await db.execute(sql`
    delete from ${sessions} where (user_id, id, scope) in (
      select user_id, id, scope from ${sessions}
      where (gone_at < ${ago(GONE_SESSION_LIFE)} or (ended_at is null and last_seen_at < ${ago(IDLE_SESSION_LIFE)}))
        and (token_expires_at is null or token_expires_at < ${ago(DAY)})
      limit 10000 for update skip locked
    )`)
}
