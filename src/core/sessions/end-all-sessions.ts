import { and, ne, sql } from 'drizzle-orm'
import { transact } from '../../base/db/transact.ts'
import { formatInstant, SECOND, sleep, wholeSecond } from '../../base/time.ts'
import { isAccount, lockAccount } from '../access/account.ts'
import { accounts } from '../access/tables.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor } from '../events/types.ts'
import type { UserKey } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { isSessionOf } from './end-session.ts'
import { sessions } from './tables.ts'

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

  await transact(db, async (tx) => {
    await lockAccount(tx, user)
    await tx
      .update(accounts)
      .set({
        sessionsEndedAt: sql`greatest(${accounts.sessionsEndedAt}, ${formatInstant(cut)})`,
        sparedSessionId: spared ?? null,
      })
      .where(isAccount(user))
    // Marked one by one as well, for tokens without `amr`, which look like a new sign-in after a refresh.
    await tx
      .update(sessions)
      .set({ endedAt: sql`coalesce(${sessions.endedAt}, now())` })
      .where(and(isSessionOf(user), spared ? ne(sessions.id, spared) : undefined))
    await recordEvents(tx, actor, { type: 'sessions.ended', scope: user.scope, userId: user.id })
  })

  // Wait until the cutoff has passed, so that a sign-in after the response is never refused.
  await sleep(cut - now() + 1)
}
