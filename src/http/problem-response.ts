import type { Context } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { routePath } from 'hono/route'
import { databaseCode, isConstraintViolation, isOutage } from '../db/failures.ts'
import { Problem, problems } from '../errors.ts'
import { describeError, type Log } from '../log.ts'
import { requestIdOf } from './request-id.ts'

function toProblem(error: unknown): Problem {
  if (error instanceof Problem) return error
  if (error instanceof HTTPException && error.status === 415) {
    return new Problem('unsupported_media_type', { detail: 'Send the body as application/json.' })
  }
  if (error instanceof HTTPException && error.status === 400) {
    return new Problem('invalid_request', { detail: 'The body is not valid JSON.' })
  }
  if (isConstraintViolation(error)) return new Problem('conflict', { reason: databaseCode(error) })
  if (isOutage(error)) return new Problem('database_unavailable', { reason: databaseCode(error) })
  return new Problem('internal_error')
}

/** Answers any failure in the one error shape (RFC 9457), and logs it. */
export function problemResponse(c: Context, error: unknown, log: Log): Response {
  const problem = toProblem(error)
  const { status, code, message: detail, errors } = problem
  const requestId = requestIdOf(c)

  // A refused webhook is most likely our own, with the wrong secret, and then deletions are not arriving.
  const worrying = status > 500 || code === 'invalid_signature'
  log[status === 500 ? 'error' : worrying ? 'warn' : 'info']('request failed', {
    requestId,
    method: c.req.method,
    // The pattern, not the path: a path or a query can hold an email address.
    route: routePath(c),
    status,
    code,
    ...describeError(status === 500 ? error : problem),
  })

  const body = { type: 'about:blank', title: problems[code][1], status, code, detail, requestId, errors }
  return c.body(JSON.stringify(body), status, {
    'Content-Type': 'application/problem+json',
    'X-Request-Id': requestId,
    ...(status === 401 && {
      'WWW-Authenticate': code === 'missing_token' ? 'Bearer' : 'Bearer error="invalid_token"',
    }),
    ...(status === 503 && { 'Retry-After': '2' }),
  })
}
