import { decodeJwt, decodeProtectedHeader, type JWK } from 'jose'
import { type ProjectConfig, settingOf } from '../../base/config.ts'
import { misconfigured, Problem } from '../../base/errors.ts'
import { createSemaphore } from '../../base/semaphore.ts'
import type { AuthApi } from '../../base/supabase/auth-api.ts'
import { MINUTE, SECOND } from '../../base/time.ts'
import { describeClock, isClockWrong, isUsable } from './jwks.ts'
import type { KeyCache } from './key-cache.ts'

// Chooses the error for a token that failed to verify. Apps sign their user out on a 401. So if our settings
// or our clock could be the cause, we look for evidence of that, and then answer `misconfigured` instead.

/**
 * Anyone can send bad tokens, so Auth is asked one question at a time, and its answer is cached. A failed
 * call is not evidence of our fault: otherwise whoever used up Auth's rate limit could turn each forged token
 * into a 503.
 */
function throttledLookup<T>(now: () => number): (question: () => Promise<T>) => Promise<T | undefined> {
  const semaphore = createSemaphore(1)
  let last: { answer?: T; until: number } = { until: 0 }
  const fresh = () => (now() < last.until ? last : undefined)

  async function ask(question: () => Promise<T>): Promise<typeof last> {
    const answer = await question().catch(() => undefined)
    last = { answer, until: now() + (answer === undefined ? 10 * SECOND : 5 * MINUTE) }
    return last
  }
  return async (question) => (await semaphore.share('', fresh, () => ask(question))).answer
}

export function createTokenErrors(project: ProjectConfig, keys: KeyCache, auth: AuthApi, now: () => number) {
  const [askIssuer, askHolder] = [throttledLookup<string>(now), throttledLookup<true>(now)]
  const authAccepts = (jwt: string) =>
    askHolder(() =>
      auth.getTokenHolder(jwt).then(
        () => true,
        // Auth looks for the session only after it has accepted the signature.
        (error) => (/^(session_revoked|user_banned)$/.test(error.code) ? true : Promise.reject(error)),
      ),
    )

  return {
    /**
     * For a token with a valid signature but an unexpected issuer. It may be from another project with the
     * same key.
     */
    async issuer(iss = ''): Promise<Problem> {
      const setting = settingOf(project, 'JWT_ISSUER')
      const isOwn = iss === `${project.url}/auth/v1` || iss === (await askIssuer(auth.getIssuer))
      return isOwn
        ? misconfigured(`the project's tokens have a different issuer (iss); set ${setting}=${iss || 'none'}`)
        : new Problem('invalid_token', { reason: `iss is not ${project.issuer}; see ${setting}` })
    },

    /** For a token that we have no key for, or that our legacy secret did not sign. */
    async key(jwt: string): Promise<Problem> {
      const { alg, kid } = decodeProtectedHeader(jwt)
      const { iss, session_id } = decodeJwt(jwt)
      const { keys: published }: { keys: JWK[] } = await keys
        .get()
        .catch((error) => (project.jwtSecret ? { keys: [] } : Promise.reject(error)))
      const named = published.find((key) => key.kid === kid)
      const secret = settingOf(project, 'JWT_SECRET')
      const reason =
        alg !== 'HS256'
          ? 'the token is not signed with ES256, RS256 or HS256'
          : project.jwtSecret
            ? `HS256 token that ${secret} did not sign`
            : `HS256 token, but ${secret} is not set`

      async function isOurFault(): Promise<boolean> {
        if (!session_id || (iss && iss !== project.issuer && iss !== `${project.url}/auth/v1`)) return false
        if (named || alg !== 'HS256') return named !== undefined && named.alg === alg
        if (!project.jwtSecret && !published.some(isUsable)) return true
        // Once the project has signing keys, Auth puts a `kid` in every token.
        return Boolean((kid || project.jwtSecret) && (await authAccepts(jwt)))
      }
      return (await isOurFault()) ? misconfigured(reason) : new Problem('invalid_token', { reason })
    },

    /**
     * A refresh fixes an expired token, unless our clock is so far ahead that the new one looks expired too.
     */
    expiry({ issuedAt, expiresAt }: { issuedAt: number; expiresAt: number }): Problem {
      keys.peek()
      const ahead = keys.clockAhead()
      const hopeless = ahead >= Math.max(expiresAt - issuedAt, 5 * MINUTE) && now() - ahead < expiresAt
      return hopeless ? misconfigured(describeClock(ahead)) : new Problem('token_expired')
    },

    /** For a token issued so far in the future that it would override every later change to the user. */
    future(): Problem {
      keys.peek()
      const ahead = keys.clockAhead()
      return ahead < 0 && isClockWrong(ahead)
        ? misconfigured(describeClock(ahead))
        : new Problem('invalid_token', { reason: 'iat is over a day ahead of our clock' })
    },
  }
}

export type TokenErrors = ReturnType<typeof createTokenErrors>
