import type { Context } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { ConfigError } from '../config.ts'
import {
  databaseCode,
  describeObstacle,
  describeViolation,
  isConstraintViolation,
  isFromTrigger,
  isOutage,
  isTooLong,
  setUpFault,
  sqlState,
} from '../db/failures.ts'
import { misconfigured, Problem, problems } from '../errors.ts'
import { type Log, withTrace } from '../log.ts'
import { requestIdOf } from './request-id.ts'
import { routePattern } from './route-pattern.ts'

export function toProblem(error: unknown): Problem {
  if (error instanceof Problem) return error
  if (error instanceof HTTPException && error.status === 415) {
    return new Problem('unsupported_media_type', { detail: 'Send the body as application/json.' })
  }
  if (error instanceof HTTPException && error.status === 400) {
    return new Problem('invalid_request', { detail: 'The body is not valid JSON.' })
  }
  if (isConstraintViolation(error)) {
    const cause = describeViolation(error)
    return new Problem('conflict', {
      detail: `${problems.conflict[1]} ${cause}`,
      reason: `${cause} (${databaseCode(error)})`,
    })
  }
  if (isFromTrigger(error)) {
    const reason = describeObstacle(error)
    // A trigger that raises a constraint's SQLSTATE is answered like a constraint.
    const code = sqlState(error).startsWith('23') ? 'conflict' : 'misconfigured'
    return new Problem(code, { detail: `The database refused the change. ${reason}.`, reason })
  }
  if (isTooLong(error))
    return new Problem('invalid_request', {
      detail: 'A value is longer than its column in this database allows.',
    })
  if (isOutage(error)) return new Problem('database_unavailable', { reason: databaseCode(error) })
  const fault = error instanceof ConfigError ? error.message : setUpFault(error)
  return fault ? misconfigured(fault) : new Problem('internal_error')
}

/** Logs a refusal or a failure. The error behind a 5xx also goes to the app's `onError`. */
export function logProblem(log: Log, message: string, error: unknown, fields: object = {}): void {
  const { status, code, reason } = toProblem(error)
  const told = { ...fields, code, ...(reason && { reason }) }
  if (status >= 500)
    log.failure(message, error, { during: 'request', ...told }, status === 500 ? 'error' : 'warn')
  // A refused webhook is most likely our own, with the wrong secret, and then deletions are not arriving.
  else log[code === 'invalid_signature' || code === 'auth_refused' ? 'warn' : 'info'](message, told)
}

/** Answers any failure as a problem, and logs it. */
export function problemResponse(c: Context, error: unknown, log: Log): Response {
  const problem = toProblem(error)
  const { status, message, reason } = problem
  // Operators can mend what a user cannot, and need not look for it in the log.
  const detail = reason && c.get('operator') ? `${message} Cause: ${reason}` : message
  const requestId = requestIdOf(c)

  // The pattern, not the path: a path or a query can hold an email address.
  const fields = { requestId, method: c.req.method, route: routePattern(c), status }
  withTrace(c.req.raw.headers, () => logProblem(log, 'request failed', error, fields))

  // Through the context, so that it keeps the headers that middleware has set.
  const response = problem.getResponse(requestId, detail)
  return c.newResponse(response.body, response)
}
