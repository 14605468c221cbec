import * as z from 'zod'
import { checkArguments } from '../../base/config.ts'
import { Problem } from '../../base/errors.ts'
import { optionalBearer } from '../../base/http/bearer.ts'
import { toProblem } from '../../base/http/problem-response.ts'
import { scopes as allScopes, type Scope } from '../../base/scope.ts'
import { SECOND } from '../../base/time.ts'
import { noteRefusal } from '../monitoring/refusals.ts'
import type { Services } from '../services.ts'
import type { Token } from '../tokens/claims.ts'
import type { Claims } from '../tokens/public-claims.ts'
import type { User } from '../users/user.ts'
import { admit } from './admit.ts'
import { withArrival } from './check-again.ts'
import { refuseForgedWrite, tokensInCookies } from './cookies.ts'
import { requestOf, type Source } from './source.ts'
import { unverified, verifyToken } from './verify-token.ts'

export interface AuthenticateOptions {
  /** Whose users may come in. Every project that is set, by default. */
  scopes?: readonly Scope[]
  /** With no bearer token, reads the session cookie of @supabase/ssr. Give its name if you have changed that. */
  cookies?: boolean | string
  /** `aal2` admits only sessions that have passed a second factor. */
  aal?: 'aal1' | 'aal2'
  /** In seconds. A session that began longer ago is refused, however new its token. */
  signedInWithin?: number
  /**
   * In seconds. A token that this instance accepted within that time is accepted again without asking the
   * database, so a deletion, ban or sign-out can take that long to take effect. Off by default.
   */
  maxStale?: number
}

export interface Caller {
  user: User
  sessionId: string
  claims: Claims
}

/** `server` is Hono's `c.env`, which knows the peer's address. */
export type Authenticator = (source: Source, server?: unknown) => Promise<Caller>

const seconds = z.number('must be a number of seconds').min(0).optional()
const optionsSchema = z.strictObject({
  scopes: z.array(z.enum(allScopes)).min(1).optional(),
  cookies: z.union([z.boolean(), z.string().min(1)]).optional(),
  aal: z.enum(['aal1', 'aal2']).optional(),
  signedInWithin: seconds,
  maxStale: seconds,
})

/**
 * A token hook may drop the times from `amr`. A refresh would then look like a sign-in, so no sign-in counts
 * as recent.
 */
function ageOfSignIn({ now, project }: Services, scope: Scope, token: Token, { amr }: Claims): number {
  const hasTimes =
    Array.isArray(amr) && amr.length > 0 && amr.every((method) => typeof method?.timestamp === 'number')
  return hasTimes ? now() - project(scope).clockAhead() - token.signedInAt : Number.POSITIVE_INFINITY
}

export function createAuthenticator({ lanes }: Services, options: AuthenticateOptions = {}): Authenticator {
  const services = lanes.guard
  const { config } = services
  checkArguments('guard', optionsSchema, options)
  const { scopes: wanted = config.scopes, cookies, aal, maxStale, signedInWithin } = options
  // If none of these projects is set, using the first one throws the error that names its setting.
  const scopes = wanted.some((scope) => config[scope]) ? wanted.filter((scope) => config[scope]) : wanted

  async function authenticateAs(
    scope: Scope,
    jwt: string,
    request: Request | undefined,
    server: unknown,
  ): Promise<Caller> {
    try {
      const verified = verifyToken(services, scope, jwt)
      const token = verified instanceof Promise ? await verified : verified
      const arrival = { services, scope, jwt, token, request, server }
      const { user, claims } = await admit(arrival, maxStale)
      if (aal === 'aal2' && !token.isAal2) throw new Problem('insufficient_aal')
      if (
        signedInWithin !== undefined &&
        ageOfSignIn(services, scope, token, claims) > signedInWithin * SECOND
      )
        throw new Problem('recent_sign_in_needed')
      // A handler may change its user, and the next request must not see that.
      const copy = user.appMetadata ? structuredClone(user) : { ...user, providers: [...user.providers] }
      return { user: withArrival(copy, arrival), sessionId: token.sessionId, claims }
    } catch (error) {
      if (error instanceof Problem && error.code === 'misconfigured')
        noteRefusal(services, scope, 'token', error)
      throw error
    }
  }

  /**
   * A token is verified by the project that it names, so that an outage of the other project does not affect
   * it.
   */
  function pairUp(jwts: string[]): { scope: Scope; jwt: string }[] {
    const pairs = scopes.flatMap((scope) => jwts.map((jwt) => ({ scope, jwt })))
    const named = pairs.filter(({ scope, jwt }) => {
      const { iss } = unverified(jwt)
      return iss ? iss === config[scope]?.issuer : config[scope]?.issuerOptional
    })
    return named.length > 0 ? named : pairs
  }

  async function authenticateAny(
    jwts: string[],
    request: Request | undefined,
    server: unknown,
    byCookie: boolean,
  ): Promise<Caller> {
    let refusal = new Problem('missing_token')
    for (const { scope, jwt } of pairUp(jwts)) {
      try {
        if (request && byCookie) refuseForgedWrite(request, config[scope]?.corsOrigins ?? [])
        return await authenticateAs(scope, jwt, request, server)
      } catch (error) {
        if (!(error instanceof Problem)) throw error
        // "Not this project's token" is the least informative error. Prefer any other, so that a fault of
        // ours does not become a 401.
        if (/^(missing|invalid)_token$/.test(refusal.code) || error.status >= 500) refusal = error
      }
    }
    throw refusal
  }

  const only = scopes.length === 1 ? scopes[0] : undefined
  const authenticate: Authenticator = (source, server) => {
    const request = requestOf(source)
    const jwt = request ? optionalBearer(request) : String(source ?? '').replace(/^bearer( +|$)/i, '')
    if (jwt)
      return only
        ? authenticateAs(only, jwt, request, server)
        : authenticateAny([jwt], request, server, false)
    return authenticateAny(request && cookies ? tokensInCookies(request, cookies) : [], request, server, true)
  }

  const { requests, latency } = services.metrics
  return (source, server) => {
    const startedAt = performance.now()
    function count(outcome: string): void {
      requests.add(outcome)
      latency.add((performance.now() - startedAt) / SECOND)
    }
    const asking = authenticate(source, server)
    asking.then(
      () => count('ok'),
      (error) => count(toProblem(error).code),
    )
    return asking
  }
}
