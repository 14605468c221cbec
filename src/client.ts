import { hc } from 'hono/client'
import type { FieldError, ProblemCode } from './base/errors.ts'
import type { EveryFeature } from './platform/all-features.ts'

// Runs in browsers, so it takes nothing but types from the rest of the package.

type SessionReply = Promise<{ data: { session: { access_token: string } | null }; error: Error | null }>

/** A supabase-js client, of which only this much is used. */
export interface TokenSource {
  auth: { getSession(): SessionReply; refreshSession(): SessionReply }
}

/** What every call throws unless it gets a 2xx. */
export class ApiError extends Error {
  override readonly name = 'ApiError'
  readonly status: number
  /** Absent when something other than the service answered, such as a proxy. */
  readonly code?: ProblemCode
  readonly requestId?: string
  readonly errors: FieldError[]

  constructor(
    status: number,
    problem: Partial<Pick<ApiError, 'code' | 'requestId' | 'errors'>> & { detail?: string },
  ) {
    super(problem.detail ?? `The service answered ${status}.`)
    this.status = status
    this.code = problem.code
    this.requestId = problem.requestId
    this.errors = problem.errors ?? []
  }
}

function fetchAs({ auth }: TokenSource): typeof fetch {
  return async (input, init) => {
    async function attempt(reply: SessionReply): Promise<Response | ApiError> {
      const { data, error } = await reply
      // Going on with no token would turn an outage of Auth into a 401, and sign the user out.
      if (error && !data.session) throw error
      const headers = new Headers(init?.headers)
      if (data.session) headers.set('Authorization', `Bearer ${data.session.access_token}`)
      const response = await fetch(input, { ...init, headers })
      return response.ok ? response : new ApiError(response.status, await response.json().catch(() => ({})))
    }

    let result = await attempt(auth.getSession())
    // A device whose clock is slow does not know that its token has expired.
    if (result instanceof ApiError && result.code === 'token_expired')
      result = await attempt(auth.refreshSession())
    if (result instanceof ApiError) throw result
    return result
  }
}

/** The routers that the features have for one surface. */
type RoutesOf<Surface extends string, F = EveryFeature> = F extends { routes: infer Routes }
  ? Routes[keyof Routes & (Surface | 'user')] extends infer Make
    ? Make extends (services: never) => infer Router
      ? Router
      : never
    : never
  : never

export type BusinessApi = ReturnType<typeof hc<RoutesOf<'business'>>>
export type ClientApi = ReturnType<typeof hc<RoutesOf<'client'>>>

const under = (url: string, path: string) => url.replace(/\/+$/, '') + path

export function businessApi(serviceUrl: string, supabase: TokenSource): BusinessApi {
  return hc<RoutesOf<'business'>>(under(serviceUrl, '/api/business'), {
    fetch: fetchAs(supabase),
  })
}

export function clientApi(serviceUrl: string, supabase: TokenSource): ClientApi {
  return hc<RoutesOf<'client'>>(under(serviceUrl, '/api/client'), { fetch: fetchAs(supabase) })
}
