import { perDatabase } from '../../base/db/connect.ts'
import { Problem, type ProblemCode } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { wholeSecond } from '../../base/time.ts'
import type { Services } from '../services.ts'
import type { Visit } from '../sync/sessions.ts'
import type { User } from '../sync/user.ts'
import type { Token } from '../tokens/claims.ts'
import type { Access } from './access-query.ts'
import { catchUp, pendingWork } from './catch-up.ts'
import { readAccess } from './read-access.ts'

/** Requests that bring the same token at once share one catch-up. */
const catchUps = perDatabase(() => new Map<Token, Promise<void>>())

/** Turns a verified token into its user, or refuses it. A known token costs one read and nothing else. */
export async function admit(
  services: Services,
  scope: Scope,
  token: Token,
  visit: () => Visit,
): Promise<User> {
  if (token.isAnonymous && !(scope === 'client' && services.config.allowAnonymous)) {
    throw new Problem('anonymous_not_allowed')
  }

  const { db } = services
  let access = await readAccess(db, scope, token)
  let refusal = refusalOf(access, scope, token)

  const work = pendingWork(services, access, token, refusal)
  if (work) {
    const running = catchUps(db)
    if (!running.has(token)) {
      running.set(
        token,
        catchUp(services, scope, token, visit(), work).finally(() => running.delete(token)),
      )
    }
    await running.get(token)
    // Read again, so that a deletion or a ban that won a race with the catch-up counts.
    access = await readAccess(db, scope, token)
    refusal = refusalOf(access, scope, token)
  }

  if (refusal) throw new Problem(refusal)
  if (!access.hasRow) throw new Problem('database_unavailable', { reason: 'the shadow row vanished' })
  return userOf(access, scope, token)
}

function userOf(access: Access, scope: Scope, token: Token): User {
  return {
    id: token.userId,
    scope,
    email: access.email || null,
    phone: access.phone,
    globalName: access.globalName,
    avatarUrl: access.avatarUrl,
    isAnonymous: access.isAnonymous,
    providers: access.providers,
    emailConfirmedAt: access.emailConfirmedAt,
    phoneConfirmedAt: access.phoneConfirmedAt,
    lastLoginAt: access.lastLoginAt,
    loginCount: access.loginCount,
    createdAt: access.createdAt,
    updatedAt: access.updatedAt,
  }
}

function refusalOf(access: Access, scope: Scope, token: Token): ProblemCode | undefined {
  if (access.deletedAt !== null || token.issuedAt < wholeSecond(access.recreatedAt ?? 0))
    return 'user_deleted'
  if ((access.scope ?? scope) !== scope) return 'scope_conflict'
  if (access.banned) return 'user_banned'

  const endedWithAll =
    token.signedInAt < (access.sessionsEndedAt ?? 0) && token.sessionId !== access.sparedSessionId
  return endedWithAll || access.sessionEnded ? 'session_revoked' : undefined
}
