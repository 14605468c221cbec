import { perDatabase } from '../../base/db/connect.ts'
import { misconfigured, Problem, type ProblemCode } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { SECOND, wholeSecond } from '../../base/time.ts'
import type { Services } from '../services.ts'
import type { Visit } from '../sync/fact.ts'
import { isOtherProjects } from '../sync/rules.ts'
import { readState, readStateIfChanged, type State, versionOf } from '../sync/state.ts'
import type { User } from '../sync/user.ts'
import type { Token } from '../tokens/claims.ts'
import { catchUp, pendingWork } from './catch-up.ts'
import type { SessionCacheEntry } from './session-cache.ts'

/** Concurrent requests with the same token share one call of `catchUp`. */
const catchUps = perDatabase(() => new Map<Token, Promise<State | undefined>>())

/**
 * Turns a verified token into its user, or refuses it. A known token costs one read, which asks only whether
 * anything has changed since `cached` was filled. With `maxStale`, in seconds, it may cost none.
 */
export async function admit(
  services: Services,
  scope: Scope,
  cached: SessionCacheEntry,
  maxStale: number | undefined,
  visit: () => Visit,
): Promise<User> {
  const { token } = cached
  if (token.isAnonymous && !(scope === 'client' && services.config.allowAnonymous)) {
    throw new Problem('anonymous_not_allowed')
  }
  const [known, checkedAt] = [cached.admission, services.now()]
  const age = checkedAt - (known?.checkedAt ?? 0)
  if (maxStale && known && age >= 0 && age < maxStale * SECOND && checkedAt < token.expiresAt)
    return copyOf(known.user)

  const { userId, sessionId, email } = token
  const changed = await readStateIfChanged(services.db, scope, {
    userId,
    sessionId,
    email,
    version: known?.version,
  })
  if (known && !changed) {
    known.checkedAt = checkedAt
    return copyOf(known.user)
  }

  cached.admission = undefined
  const state = await syncAndCheckAccess(services, scope, token, visit, changed as State)
  const user = userOf(state, scope, token)
  cached.admission = { user, version: versionOf(state), checkedAt }
  return copyOf(user)
}

/** A handler may change its user, and the next request must not see that. */
const copyOf = (user: User): User => ({ ...user, providers: [...user.providers] })

/**
 * Stores whatever is new in the token, then returns the user's state, or throws if they may not have access.
 */
async function syncAndCheckAccess(
  services: Services,
  scope: Scope,
  token: Token,
  visit: () => Visit,
  state: State,
): Promise<State> {
  let refusal = refusalOf(state, scope, token)

  const work = pendingWork(services, state, token, refusal)
  if (work) {
    const running = catchUps(services.db)
    const joined = running.get(token)
    const own = joined
      ? undefined
      : catchUp(services, scope, token, visit(), state, work).finally(() => running.delete(token))
    if (own) running.set(token, own)
    const kept = await (own ?? joined)
    // Read again unless nothing changed, so that a deletion or a ban that committed during the catch-up takes
    // effect.
    state = (own && kept) || (await readState(services.db, scope, token))
    refusal = refusalOf(state, scope, token)
  }

  if (refusal) throw new Problem(refusal)
  if (!state.rowVersion)
    throw misconfigured('A trigger or a row-level security policy on users.users drops or hides the new row')
  return state
}

function userOf(state: State, scope: Scope, token: Token): User {
  return {
    id: token.userId,
    scope,
    email: state.email || null,
    phone: state.phone,
    globalName: state.globalName,
    avatarUrl: state.avatarUrl,
    isAnonymous: state.isAnonymous,
    providers: state.providers,
    emailConfirmedAt: state.emailConfirmedAt,
    phoneConfirmedAt: state.phoneConfirmedAt,
    lastLoginAt: state.lastLoginAt,
    loginCount: state.loginCount,
    createdAt: state.createdAt,
    updatedAt: state.updatedAt,
  }
}

function refusalOf(state: State, scope: Scope, token: Token): ProblemCode | undefined {
  if (state.deletedAt !== null || token.issuedAt < wholeSecond(state.recreatedAt ?? 0)) return 'user_deleted'
  if (isOtherProjects(state, { scope })) return 'scope_conflict'
  if (state.banned) return 'user_banned'

  const endedWithAll =
    token.signedInAt < (state.sessionsEndedAt ?? 0) && token.sessionId !== state.sparedSessionId
  return endedWithAll || state.sessionEnded ? 'session_revoked' : undefined
}
