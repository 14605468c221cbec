import { Hono } from 'hono'
import { limitBody, MB } from '../../base/http/limit-body.ts'
import type { Scope } from '../../base/scope.ts'
import type { Services } from '../services.ts'
import { noteArrival } from './arrivals.ts'
import { authenticate } from './authenticate.ts'
import { readChange } from './payload.ts'
import { receive } from './receive.ts'

/**
 * The outbox forgets a message only for this header, since any page can answer 200. It is not
 * named webhook-id, which a server that echoes request headers would send too.
 */
export const RECEIPT = 'auth-sync-receipt'

export function webhookRoutes(services: Services, scope: Scope) {
  return new Hono().post('/', limitBody(MB), async (c) => {
    const body = await c.req.bytes()
    await authenticate(c, services.project(scope).config, body)
    const change = readChange(scope, new TextDecoder().decode(body), services.now())
    if (change) await receive(services, change)
    await noteArrival(services.db, scope)
    c.header(RECEIPT, c.req.header('webhook-id'))
    return c.json({ received: true })
  })
}
