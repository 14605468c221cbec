import type { MiddlewareHandler } from 'hono'
import type { Log } from '../log.ts'
import { requestIdOf } from './request-id.ts'
import { routePattern } from './route-pattern.ts'

export function logRequests(log: Log, now: () => number): MiddlewareHandler {
  return async (c, next) => {
    const startedAt = now()
    await next()
    log.debug('request', {
      requestId: requestIdOf(c),
      method: c.req.method,
      route: routePattern(c, -1),
      status: c.res.status,
      ms: now() - startedAt,
    })
  }
}
