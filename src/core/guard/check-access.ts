import { transact } from '../../base/db/transact.ts'
import { Problem, type ProblemCode } from '../../base/errors.ts'
import { wholeSecond } from '../../base/time.ts'
import { endSession } from '../sessions/end-session.ts'
import { isBanned, isOtherProjects } from '../users/rules.ts'
import type { State } from '../users/state.ts'
import type { Arrival } from './arrival.ts'

/** Throws unless the token's user may come in. */
export async function checkAccess(arrival: Arrival, state: State): Promise<void> {
  const refusal = refusalOf(arrival, state)
  if (refusal) throw new Problem(refusal)
  const { recreatedAt } = state.account
  if (recreatedAt !== null && arrival.token.issuedAt === wholeSecond(recreatedAt))
    await checkSession(arrival, recreatedAt)
}

function refusalOf({ scope, token }: Arrival, state: State): ProblemCode | undefined {
  const { deletedAt, recreatedAt, sessionsEndedAt, sparedSessionId } = state.account
  if (deletedAt !== null || token.issuedAt < wholeSecond(recreatedAt ?? 0)) return 'user_deleted'
  if (isOtherProjects(state, { scope })) return 'scope_conflict'
  if (isBanned(state)) return 'user_banned'

  const endedWithAll = token.signedInAt < (sessionsEndedAt ?? 0) && token.sessionId !== sparedSessionId
  return endedWithAll || state.session?.isEnded ? 'session_revoked' : undefined
}

/**
 * A token has its time in whole seconds. If the id was created anew in that second, only Auth can say which
 * account the session belongs to.
 */
async function checkSession({ services, scope, jwt, token }: Arrival, recreatedAt: number): Promise<void> {
  if (token.sessionCheckedFor === recreatedAt) return
  try {
    await services.project(scope).auth.getTokenHolder(jwt)
    token.sessionCheckedFor = recreatedAt
  } catch (error) {
    if (error instanceof Problem && error.code === 'session_revoked')
      await transact(services.db, token.userId, (tx) =>
        endSession(
          tx,
          { scope, id: token.userId },
          { sessionId: token.sessionId, gone: true },
          { type: 'system' },
        ),
      )
    throw error
  }
}
