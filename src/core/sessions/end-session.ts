import { and, eq, type SQL, sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { lockAccount } from '../access/account.ts'
import { recordEvents } from '../events/record.ts'
import type { Actor } from '../events/types.ts'
import type { UserKey } from '../projects/fact.ts'
import { sessions } from './tables.ts'

export function isSessionOf({ scope, id }: UserKey, sessionId?: string): SQL | undefined {
  return and(
    eq(sessions.userId, id),
    eq(sessions.scope, scope),
    sessionId ? eq(sessions.id, sessionId) : undefined,
  )
}

/** Ends one session, even one never seen here. `gone` says that Auth has dropped it too. */
export async function endSession(
  tx: Transaction,
  user: UserKey,
  { sessionId, gone }: { sessionId: string; gone: boolean },
  actor: Actor,
): Promise<void> {
  const [account] = await lockAccount(tx, user)
  const [known] = await tx.select().from(sessions).where(isSessionOf(user, sessionId))
  const ended = { endedAt: known?.endedAt ?? sql`now()`, goneAt: known?.goneAt ?? (gone ? sql`now()` : null) }
  await tx
    .insert(sessions)
    .values({ userId: user.id, scope: user.scope, id: sessionId, ...ended })
    .onConflictDoUpdate({ target: [sessions.userId, sessions.id, sessions.scope], set: ended })

  if (known?.endedAt || account?.isDeleted) return
  await recordEvents(tx, actor, {
    type: 'session.ended',
    scope: user.scope,
    userId: user.id,
    data: { sessionId },
  })
}
