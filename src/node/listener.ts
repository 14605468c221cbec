import type { RequestListener } from 'node:http'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { createApp } from '../app.ts'
import { Problem } from '../errors.ts'
import { problemResponse } from '../http/problem-response.ts'
import { chooseRequestId } from '../http/request-id.ts'
import type { Services } from '../services.ts'

/** What every request gets. It is done here, because as Hono middleware it cost a sixth of a request's time. */
export function createListener(services: Services): RequestListener {
  const app = createApp(services)
  const shed = new Hono().all('*', (c) => problemResponse(c, new Problem('overloaded'), services.log))
  let inFlight = 0

  const listener = getRequestListener((request, { incoming, outgoing }) => {
    const requestId = chooseRequestId(request.headers.get('x-request-id'))
    outgoing.setHeader('X-Request-Id', requestId)
    outgoing.setHeader('Cache-Control', 'no-store')
    // What would only wait in line and time out is refused at once. A busy process is still alive, though.
    const overloaded = inFlight > services.config.maxConcurrentRequests && incoming.url !== '/healthz'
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
