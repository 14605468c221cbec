import type { Context, Env, MiddlewareHandler } from 'hono'
import { type Log, withTrace } from '../log.ts'
import { problemResponse } from './problem-response.ts'

/** Makes a guard of a check. It answers a refusal itself, because it also runs in apps that have their own error handler. */
export function checkFirst<E extends Env>(
  log: Log,
  check: (c: Context<E>) => Promise<void>,
): MiddlewareHandler<E> {
  return (c, next) =>
    withTrace(c.req.raw.headers, () => check(c).then(next, (error) => problemResponse(c, error, log)))
}
