import type { MiddlewareHandler } from 'hono'
import { type Log, withTrace } from '../log.ts'
import { requestIdOf } from './request-id.ts'
import { routePattern } from './route-pattern.ts'

export function logRequests(log: Log, now: () => number): MiddlewareHandler {
  return (c, next) =>
    withTrace(c.req.raw.headers, async () => {
      const startedAt = now()
      await next()
      log.debug('request', {
        requestId: requestIdOf(c),
        method: c.req.method,
        route: routePattern(c, -1),
        status: c.res.status,
        ms: now() - startedAt,
      })
    })
}

/** For routes behind no user's guard, which does this itself. */
export const traceRequests: MiddlewareHandler = (c, next) => withTrace(c.req.raw.headers, next)
