import type { Hono } from 'hono'
import { hc } from 'hono/client'
import type { FieldError, FileColumn, ProblemCode } from './base/errors.ts'
import type { BusinessApi, ClientApi } from './platform/client-types.ts'

// Runs in browsers, so it takes nothing but types from the rest of the package.

export type { FieldError, ProblemCode } from './base/errors.ts'
export type * from './platform/client-types.ts'

type SessionReply = Promise<{ data: { session: { access_token: string } | null }; error: Error | null }>

/** A supabase-js client, of which only this much is used. */
export interface TokenSource {
  auth: { getSession(): SessionReply; refreshSession(): SessionReply }
}

export interface ApiOptions {
  /** Hears of each 401 that a refresh cannot mend, before the call throws. An outage never calls it. */
  onSignedOut?(error: ApiError): void
}

/** A timeout, a limit or an outage, whether the service or a proxy reports it. */
const PASSING = [408, 429, 502, 503, 504]

/** What every call throws unless it gets a 2xx. */
export class ApiError extends Error {
  override readonly name = 'ApiError'
  readonly status: number
  /** Absent when something other than the service answered, such as a proxy. */
  readonly code?: ProblemCode
  readonly requestId?: string
  readonly errors: FieldError[]
  /** The file's columns, if an import is refused until one is chosen. */
  readonly allColumns?: FileColumn[]
  /** The fields to choose for, on `merge_conflict`. */
  readonly conflicts?: { field: string }[]
  /** Whether the same request may succeed later. */
  readonly retryable: boolean
  /** How many seconds to wait first, if the answer says. */
  readonly retryAfter?: number

  constructor(
    status: number,
    problem: Partial<Pick<ApiError, 'code' | 'requestId' | 'errors' | 'allColumns' | 'conflicts'>> & {
      detail?: string
    },
    retryAfter?: number,
  ) {
    super(problem.detail ?? `The service answered ${status}.`)
    this.status = status
    this.code = problem.code
    this.requestId = problem.requestId
    this.errors = problem.errors ?? []
    this.allColumns = problem.allColumns
    this.conflicts = problem.conflicts
    this.retryable = PASSING.includes(status)
    this.retryAfter = retryAfter
  }
}

async function toApiError(response: Response): Promise<ApiError> {
  const problem = await response.json().catch(() => null)
  return new ApiError(
    response.status,
    problem ?? {},
    Number(response.headers.get('Retry-After')) || undefined,
  )
}

/** Auth has turned the refresh token down, as opposed to not answering. */
const isRefusal = (error: Error) => 'status' in error && [400, 401, 403, 404].includes(Number(error.status))

function fetchAs({ auth }: TokenSource, { onSignedOut }: ApiOptions): typeof fetch {
  return async (input, init) => {
    async function attempt({ data, error }: Awaited<SessionReply>): Promise<Response | ApiError> {
      if (error && !data.session) {
        if (isRefusal(error))
          onSignedOut?.(
            new ApiError(401, { code: 'token_expired', detail: 'Auth refused to refresh the session.' }),
          )
        // Going on with no token would turn an outage of Auth into a 401, and sign the user out.
        throw error
      }
      const headers = new Headers(init?.headers)
      if (data.session) headers.set('Authorization', `Bearer ${data.session.access_token}`)
      const response = await fetch(input, { ...init, headers })
      return response.ok ? response : toApiError(response)
    }

    let result = await attempt(await auth.getSession())
    // A device whose clock is slow does not know that its token has expired.
    if (result instanceof ApiError && result.code === 'token_expired')
      result = await attempt(await auth.refreshSession())
    if (!(result instanceof ApiError)) return result
    // A 401 with no code is a proxy's, and says nothing about the session.
    if (result.status === 401 && result.code) onSignedOut?.(result)
    throw result
  }
}

function connect<Api>(serviceUrl: string, path: string, supabase: TokenSource, options: ApiOptions): Api {
  // Hono's client is a proxy that takes any path, so the routes exist only in the type.
  return hc(serviceUrl.replace(/\/+$/, '') + path, { fetch: fetchAs(supabase, options) }) as Api
}

/** A client for the app's own Hono routes, as in `createApi<typeof app>(url, supabase)`. */
// biome-ignore lint/suspicious/noExplicitAny: as in Hono's own client, any app will do
export function createApi<Routes extends Hono<any, any, any>>(
  url: string,
  supabase: TokenSource,
  options: ApiOptions = {},
): ReturnType<typeof hc<Routes>> {
  return connect(url, '', supabase, options)
}

export function businessApi(
  serviceUrl: string,
  supabase: TokenSource,
  options: ApiOptions = {},
): BusinessApi {
  return connect(serviceUrl, '/api/business', supabase, options)
}

export function clientApi(serviceUrl: string, supabase: TokenSource, options: ApiOptions = {}): ClientApi {
  return connect(serviceUrl, '/api/client', supabase, options)
}
