import type { IncomingMessage, RequestListener } from 'node:http'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { getPath } from 'hono/utils/url'
import { projectsOf } from '../../base/config.ts'
import { Problem } from '../../base/errors.ts'
import { allowOrigins } from '../../base/http/cors.ts'
import { problemResponse } from '../../base/http/problem-response.ts'
import { chooseRequestId } from '../../base/http/request-id.ts'
import { createApp } from '../../core/app.ts'
import type { Services } from '../../core/services.ts'
import { CachingRouter } from './caching-router.ts'
import { createPlaces } from './places.ts'

/** With each surface's CORS headers, or a browser would report a network error in place of the 503. */
function createShedder({ config, log }: Services): Hono {
  const app = new Hono()
  for (const { name, corsOrigins } of projectsOf(config)) {
    if (corsOrigins.length > 0)
      app.use(`/api/${name === 'superadmin' ? 'admin' : name}/*`, allowOrigins(corsOrigins))
  }
  return app.all('*', (c) => problemResponse(c, new Problem('overloaded'), log))
}

/** Node drops a body that we did not read. Hono would close the connection after half a second, although the answer said keep-alive. */
const LEAVE_BODIES_TO_NODE = { autoCleanupIncoming: false }

/** What every request gets. It is done here, because as Hono middleware it cost a sixth of a request's time. */
export function createListener(services: Services): RequestListener {
  const app = createApp(services, new Hono({ router: new CachingRouter() }))
  const shed = createShedder(services)
  const places = createPlaces(services)

  const listener = getRequestListener((request, { incoming, outgoing }) => {
    const requestId = chooseRequestId(request.headers.get('x-request-id'))
    outgoing.setHeader('X-Request-Id', requestId)
    outgoing.setHeader('Cache-Control', 'no-store')
    const overloaded = !places.take(incoming as IncomingMessage, getPath(request))
    if (overloaded) services.metrics.requests.add('overloaded')
    return (overloaded ? shed : app).fetch(request, { incoming, requestId })
  }, LEAVE_BODIES_TO_NODE)

  return async (incoming, outgoing) => {
    try {
      await listener(incoming, outgoing)
    } finally {
      places.release(incoming)
    }
  }
}
