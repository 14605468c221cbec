import type { RequestListener } from 'node:http'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { projectsOf } from '../../base/config.ts'
import { Problem } from '../../base/errors.ts'
import { allowOrigins } from '../../base/http/cors.ts'
import { problemResponse } from '../../base/http/problem-response.ts'
import { chooseRequestId } from '../../base/http/request-id.ts'
import { createApp } from '../../core/app.ts'
import type { Services } from '../../core/services.ts'
import { CachingRouter } from './caching-router.ts'

/** With each surface's CORS headers, or a browser would report a network error in place of the 503. */
function createShedder({ config, log }: Services): Hono {
  const app = new Hono()
  for (const { name, corsOrigins } of projectsOf(config)) {
    if (corsOrigins.length > 0)
      app.use(`/api/${name === 'superadmin' ? 'admin' : name}/*`, allowOrigins(corsOrigins))
  }
  return app.all('*', (c) => problemResponse(c, new Problem('overloaded'), log))
}

/** What every request gets. It is done here, because as Hono middleware it cost a sixth of a request's time. */
export function createListener(services: Services): RequestListener {
  const app = createApp(services, new Hono({ router: new CachingRouter() }))
  const shed = createShedder(services)
  let inFlight = 0

  const listener = getRequestListener((request, { incoming, outgoing }) => {
    const requestId = chooseRequestId(request.headers.get('x-request-id'))
    outgoing.setHeader('X-Request-Id', requestId)
    outgoing.setHeader('Cache-Control', 'no-store')
    // Refuse at once a request that would only queue and time out. The liveness check is still answered.
    const overloaded = inFlight > services.config.maxConcurrentRequests && incoming.url !== '/healthz'
    if (overloaded) services.metrics.requests.add('overloaded')
    return (overloaded ? shed : app).fetch(request, { incoming, requestId })
  })

  return async (incoming, outgoing) => {
    inFlight++
    try {
      await listener(incoming, outgoing)
    } finally {
      inFlight--
    }
  }
}
