import type { MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'
import type { Services } from '../../core/services.ts'
import { requestIdOf } from './request-id.ts'

export function logRequests({ log, now }: Services): MiddlewareHandler {
  return async (c, next) => {
    const startedAt = now()
    await next()
    log.debug('request', {
      requestId: requestIdOf(c),
      method: c.req.method,
      route: routePath(c, -1),
      status: c.res.status,
      ms: now() - startedAt,
    })
  }
}
