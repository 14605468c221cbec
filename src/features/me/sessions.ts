import { and, isNull } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { transact } from '../../base/db/transact.ts'
import { found } from '../../base/errors.ts'
import { keyset, type PageQuery } from '../../base/http/paging.ts'
import { describeError } from '../../base/log.ts'
import type { Caller } from '../../core/guard/authenticate.ts'
import type { UserKey } from '../../core/projects/fact.ts'
import type { Services } from '../../core/services.ts'
import { endSession, isSessionOf } from '../../core/sessions/end-session.ts'
import { shownSession } from '../../core/sessions/shown-session.ts'
import { sessions } from '../../core/sessions/tables.ts'
import { jwtOf } from '../../core/tokens/public-claims.ts'

export async function listLiveSessions(db: Database, user: UserKey, currentId: string, query: PageQuery) {
  const paging = keyset({ createdAt: sessions.firstSeenAt, id: sessions.id }, query)
  const rows = await db
    .select({ ...shownSession, cursor: paging.cursor })
    .from(sessions)
    .where(and(isSessionOf(user), isNull(sessions.endedAt), paging.after))
    .orderBy(...paging.order)
    .limit(paging.limit)
  return paging.page(rows.map((session) => ({ ...session, current: session.id === currentId })))
}

export function endOwnSession(db: Database, user: UserKey, sessionId: string): Promise<void> {
  return transact(db, user.id, async (tx) => {
    found((await tx.select({ id: sessions.id }).from(sessions).where(isSessionOf(user, sessionId)))[0])
    await endSession(tx, user, { sessionId, gone: false }, { type: 'user', id: user.id })
  })
}

/** Call it after our own refusal is stored, which holds whatever Auth answers. */
export async function signOutInAuth(
  { project, log }: Services,
  { user, claims }: Caller,
  which: 'local' | 'others',
): Promise<void> {
  await project(user.scope)
    .auth.signOut(jwtOf(claims) ?? '', which)
    .catch((error) =>
      log.warn('could not tell Auth of a sign-out', { project: user.scope, ...describeError(error) }),
    )
}
