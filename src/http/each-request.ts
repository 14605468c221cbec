import type { MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'
import type { Services } from '../services.ts'
import { requestIdOf } from './request-id.ts'

/** Gives every response its request id, and keeps it out of caches. */
export function eachRequest({ config, log, now }: Services): MiddlewareHandler {
  return async (c, next) => {
    const startedAt = now()
    const requestId = requestIdOf(c)
    c.header('X-Request-Id', requestId)
    c.header('Cache-Control', 'no-store')
    await next()
    if (config.logLevel === 'debug') {
      const { method } = c.req
      log.debug('request', {
        requestId,
        method,
        route: routePath(c, -1),
        status: c.res.status,
        ms: now() - startedAt,
      })
    }
  }
}
