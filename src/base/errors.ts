import type { ZodType } from 'zod'
import { fieldMessage, type Issue } from './field-message.ts'

/** Every error code of the API, with its status and default message. Apps depend on the codes. */
export const problems = {
  invalid_request: [400, 'The request is not valid.'],
  missing_token: [401, 'Send an access token as "Authorization: Bearer <token>".'],
  invalid_token: [401, 'The token is not a user access token of this project.'],
  token_expired: [401, 'The token has expired. Refresh the session.'],
  session_revoked: [401, 'This session has ended. Sign in again.'],
  user_deleted: [401, 'This account has been deleted.'],
  invalid_signature: [401, 'The webhook has no valid signature or bearer secret.'],
  user_banned: [403, 'This account is banned.'],
  customer_banned: [403, 'This company has banned you.'],
  anonymous_not_allowed: [403, 'Anonymous users cannot use this API.'],
  terms_not_accepted: [403, 'Accept the current terms first.'],
  insufficient_aal: [403, 'Confirm the sign-in with your second factor first.'],
  recent_sign_in_needed: [403, 'Sign in again to do this.'],
  forbidden: [403, 'You are not allowed to do this.'],
  not_found: [404, 'There is no such resource.'],
  scope_conflict: [409, 'This id belongs to a user of the other project.'],
  slug_taken: [409, 'Another profile has this slug.'],
  email_taken: [409, 'Another user of the project has this email address.'],
  last_owner: [409, 'A company must keep an active owner.'],
  already_member: [409, 'You are already a member of this company.'],
  already_linked: [409, 'The customer record is linked to somebody else.'],
  external_id_taken: [409, 'Another user has this id in that system.'],
  idempotency_conflict: [409, 'This idempotency key was used with another amount.'],
  insufficient_balance: [409, 'The balance does not cover this amount.'],
  already_referred: [409, 'This user already has a referrer.'],
  referral_cycle: [
    409,
    'Nobody can be referred by themselves, or by somebody whom they referred, directly or indirectly.',
  ],
  merge_conflict: [409, 'The merge would lose a value. Choose which one to keep.'],
  conflict: [409, 'The change conflicts with other data.'],
  invitation_expired: [410, 'The invitation has expired.'],
  too_large: [413, 'The request is too large.'],
  unsupported_media_type: [415, 'This route does not accept a body of this type.'],
  auth_refused: [422, 'Supabase refused the change.'],
  rate_limited: [429, 'A limit has been reached. Try again later.'],
  internal_error: [500, 'Something went wrong on our side.'],
  misconfigured: [
    500,
    'The service is not set up correctly. Its log names the cause. Do not sign the user out.',
  ],
  auth_unavailable: [503, 'Supabase Auth did not answer. Try again shortly.'],
  database_unavailable: [503, 'The database did not answer. Try again shortly.'],
  storage_unavailable: [503, 'Supabase Storage could not store the file. Try again shortly.'],
  overloaded: [503, 'The service is too busy. Try again shortly.'],
} as const

export type ProblemCode = keyof typeof problems

export interface FieldError {
  field: string
  message: string
}

/** One column of a file to import. `choice` chooses it, as in `?emailColumn=`. */
export interface FileColumn {
  choice: string
  header: string
  values: string[]
}

interface ProblemOptions {
  /** Shown to the caller. */
  detail?: string
  errors?: FieldError[]
  /** For whoever runs the service. It is logged, so it must hold nothing that a user wrote. */
  reason?: string
  /** In seconds. */
  retryAfter?: number
  /** The error behind it, for the app's `onError`. */
  cause?: unknown
}

/** A whole number of seconds up to `most`, so that callers who were refused together do not come back together. */
export const spreadOver = (most: number): number => 1 + Math.floor(Math.random() * most)

/** A failure that the caller is told about. */
export class Problem extends Error {
  override readonly name = 'Problem'
  readonly code: ProblemCode
  readonly status: (typeof problems)[ProblemCode][0]
  readonly errors?: FieldError[]
  /** On an import that is refused until a column is chosen. */
  allColumns?: FileColumn[]
  /** On `merge_conflict`. */
  conflicts?: { field: string }[]
  readonly reason?: string
  readonly retryAfter?: number

  constructor(code: ProblemCode, { detail, errors, reason, retryAfter, cause }: ProblemOptions = {}) {
    super(detail ?? problems[code][1], cause === undefined ? undefined : { cause })
    this.code = code
    this.status = problems[code][0]
    this.errors = errors
    this.reason = reason
    this.retryAfter = retryAfter ?? (this.status === 503 ? spreadOver(5) : undefined)
  }

  /** The one error shape (RFC 9457). Hono's default error handler calls this for what a route throws. */
  getResponse(requestId: string = crypto.randomUUID(), detail = this.message): Response {
    const { status, code, errors, allColumns, conflicts, retryAfter } = this
    const body = {
      type: 'about:blank',
      title: problems[code][1],
      status,
      code,
      detail,
      requestId,
      errors,
      allColumns,
      conflicts,
    }
    const headers = {
      'Content-Type': 'application/problem+json',
      'X-Request-Id': requestId,
      ...(status === 401 && {
        'WWW-Authenticate': code === 'missing_token' ? 'Bearer' : 'Bearer error="invalid_token"',
      }),
      ...(retryAfter && { 'Retry-After': String(retryAfter) }),
    }
    return new Response(JSON.stringify(body), { status, headers })
  }
}

/**
 * An error in the service's own set-up. Retrying does not help, and the app must not take it as a reason to
 * sign the user out.
 */
export function misconfigured(reason: string): Problem {
  return new Problem('misconfigured', { reason })
}

export function invalidRequest(issues: readonly Issue[]): Problem {
  const errors = issues.flatMap((issue) => {
    const paths =
      issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key]) : [issue.path]
    return paths.map((path) => ({ field: path.join('.'), message: fieldMessage(issue) }))
  })
  return new Problem('invalid_request', { errors })
}

export function parseInput<T>(schema: ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input)
  if (!result.success) throw invalidRequest(result.error.issues)
  return result.data
}

/** Unwraps a row that the caller asked for by id. */
export function found<T>(row: T | undefined): T {
  if (row === undefined) throw new Problem('not_found')
  return row
}
