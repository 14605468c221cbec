import { sql } from 'drizzle-orm'
import { statement } from '../../base/db/statement.ts'
import { transact } from '../../base/db/transact.ts'
import { formatInstant, SECOND, sleep, wholeSecond } from '../../base/time.ts'
import { isAccount, lockAccount } from '../access/account.ts'
import { accounts } from '../access/tables.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor } from '../events/types.ts'
import type { UserKey } from '../projects/fact.ts'
import type { Services } from '../services.ts'

/** For tokens without `amr`, which a refresh takes past the account's cutoff. It spares session $4, and tokens from $3 on. */
export const markEnded = statement(sql`
  update auth_sync.session set ended_at = coalesce(ended_at, now())
  where (user_id, scope) = ($1::uuid, $2::text) and id is distinct from $4::uuid and ($3::text is null or token_issued_at < $3::timestamptz)`)

/** Ends every session of a user but the spared one, those never seen here included. */
export async function endAllSessions(
  { db, now: ourNow, project }: Services,
  user: UserKey,
  actor: Actor,
  spared?: string,
): Promise<void> {
  const now = () => ourNow() - project(user.scope).clockAhead()
  // Tokens carry their sign-in time in whole seconds, so the cutoff is the next whole second.
  const cut = wholeSecond(now()) + SECOND

  await transact(db, user.id, async (tx) => {
    await lockAccount(tx, user)
    await tx
      .update(accounts)
      .set({
        sessionsEndedAt: sql`greatest(${accounts.sessionsEndedAt}, ${formatInstant(cut)})`,
        sparedSessionId: spared ?? null,
      })
      .where(isAccount(user))
    await markEnded(tx, user.id, user.scope, null, spared ?? null)
    await recordEvents(tx, actor, { type: 'sessions.ended', scope: user.scope, userId: user.id })
  })

  // Wait until the cutoff has passed, so that a sign-in after the response is never refused.
  await sleep(cut - now() + 1)
}
