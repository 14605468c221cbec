import { and, eq, isNull, lt, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { prepared } from '../../base/db/prepared.ts'
import { type UserRow, users } from '../../base/db/tables/users.ts'
import { DAY, type Instant } from '../../base/time.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor, NewEvent } from '../events/types.ts'
import type { Token } from '../tokens/claims.ts'
import type { UserKey } from './fact.ts'
import { lockAccount } from './locks.ts'
import { sessions } from './tables.ts'

/** How long the record of a live session is kept after it was last seen. */
export const IDLE_SESSION_LIFE = 90 * DAY

export interface Visit {
  ip: string | null
  userAgent: string | null
  at: Date
}

export function isSessionOf({ scope, id }: UserKey, sessionId?: string): SQL | undefined {
  return and(
    eq(sessions.userId, id),
    eq(sessions.scope, scope),
    sessionId ? eq(sessions.id, sessionId) : undefined,
  )
}

/** Notes a new token of a locked user. The first one of a session counts as a login. */
export async function recordSession(
  tx: Transaction,
  user: UserRow & UserKey,
  token: Token,
  visit: Visit,
): Promise<void> {
  const seen = {
    ip: visit.ip,
    userAgent: visit.userAgent,
    lastSeenAt: visit.at,
    tokenIssuedAt: token.issuedAt,
    tokenExpiresAt: token.expiresAt,
  }
  const [known] = await prepared(tx.select().from(sessions).where(isSessionOf(user, token.sessionId)))
  if (known) {
    if ((known.tokenIssuedAt ?? 0) < token.issuedAt) {
      await prepared(tx.update(sessions).set(seen).where(isSessionOf(user, token.sessionId)))
    }
    return
  }
  const session = { userId: user.id, scope: user.scope, id: token.sessionId, firstSeenAt: visit.at, ...seen }
  await Promise.all([prepared(tx.insert(sessions).values(session)), countLogin(tx, user, token, visit)])
}

async function countLogin(tx: Transaction, user: UserRow, token: Token, visit: Visit): Promise<void> {
  const { id: userId, scope } = user
  const lastLogin = user.lastLoginAt?.getTime() ?? 0
  const backAfterPurge = token.signedInAt <= Math.min(lastLogin, visit.at.getTime() - IDLE_SESSION_LIFE)
  if (backAfterPurge) return

  const login = {
    loginCount: user.loginCount + 1,
    lastLoginAt: new Date(Math.max(lastLogin, token.signedInAt)),
  }
  const event: NewEvent = { type: 'session.started', scope, userId, data: { sessionId: token.sessionId } }
  await Promise.all([
    prepared(tx.update(users).set(login).where(eq(users.id, userId))),
    recordEvents(tx, { type: 'user', id: userId }, event),
  ])
}

/** Marks as ended the sessions whose newest token is older than `cut`. Gives whether there were any. */
export async function endSessionsSeenBefore(tx: Transaction, user: UserKey, cut: Instant): Promise<boolean> {
  const { count } = await tx
    .update(sessions)
    .set({ endedAt: sql`now()` })
    .where(and(isSessionOf(user), isNull(sessions.endedAt), lt(sessions.tokenIssuedAt, cut)))
  return count > 0
}

/** Ends one session, even one never seen here. `gone` says that Auth has dropped it too. */
export async function endSession(
  tx: Transaction,
  user: UserKey,
  { sessionId, gone }: { sessionId: string; gone: boolean },
  actor: Actor,
): Promise<void> {
  const account = await lockAccount(tx, user)
  const [known] = await tx.select().from(sessions).where(isSessionOf(user, sessionId))
  const ended = { endedAt: known?.endedAt ?? sql`now()`, goneAt: known?.goneAt ?? (gone ? sql`now()` : null) }
  await tx
    .insert(sessions)
    .values({ userId: user.id, scope: user.scope, id: sessionId, ...ended })
    .onConflictDoUpdate({ target: [sessions.userId, sessions.id, sessions.scope], set: ended })

  if (known?.endedAt || account.deletedAt !== null) return
  await recordEvents(tx, actor, {
    type: 'session.ended',
    scope: user.scope,
    userId: user.id,
    data: { sessionId },
  })
}
