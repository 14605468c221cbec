import { and, eq, isNotNull, or, sql } from 'drizzle-orm'
import { users } from '../../base/db/tables/users.ts'
import { transact } from '../../base/db/transact.ts'
import { DAY, formatInstant } from '../../base/time.ts'
import { removeRow } from '../erase/blank.ts'
import type { Services } from '../services.ts'
import { IDLE_SESSION_LIFE } from '../sync/rules.ts'
import { accounts, sessions } from '../sync/tables.ts'

/** Supabase lets a token live for a week at most, so none of a session gone this long is still valid. */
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

/** Tries again to remove the blanked rows that a foreign key of the app has held on to. */
export async function retryBlockedRemovals({ db }: Services): Promise<void> {
  // With a tombstone, because an app whose table we adopted may set that column too.
  const blocked = and(
    isNotNull(users.deletedAt),
    sql`exists (select from ${accounts} as a where a.id = ${users}.id and a.deleted_at is not null)`,
  )
  // At random, so that rows which stay blocked do not starve the others.
  for (const { id } of await db
    .select({ id: users.id })
    .from(users)
    .where(blocked)
    .orderBy(sql`random()`)
    .limit(50)) {
    await transact(db, async (tx) => {
      const [still] = await tx
        .select({ id: users.id })
        .from(users)
        .where(and(eq(users.id, id), blocked))
        .for('no key update')
      if (!still || (await removeRow(tx, id, '7s'))) return
      // An instance of format 1 blanks a row without knowing these columns.
      await tx
        .update(users)
        .set({ authName: null, authAvatar: null })
        .where(and(eq(users.id, id), or(isNotNull(users.authName), isNotNull(users.authAvatar))))
    })
  }
}
