import { createRoute, z } from '@hono/zod-openapi'
import { createRouter, json, limitBody, MB } from '../../base/http/contract.ts'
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
const RECEIPT = 'auth-sync-receipt'

export function webhookRoutes(services: Services, scope: Scope) {
  return createRouter().openapi(
    createRoute({
      method: 'post',
      path: '/',
      summary: 'Report a change to auth.users or auth.sessions',
      description: 'Takes a Database Webhook body, with a Standard Webhooks signature or the bearer secret.',
      middleware: limitBody(MB),
      // Not a zod schema, which would parse the body before its signature is checked.
      request: { body: { required: true, content: { 'application/json': { schema: { type: 'object' } } } } },
      responses: {
        200: {
          ...json(z.object({ received: z.literal(true) }), 'Committed, a repeat, or of no interest'),
          headers: {
            [RECEIPT]: { description: "The request's webhook-id, if it had one", schema: { type: 'string' } },
          },
        },
      },
    }),
    async (c) => {
      const body = await c.req.bytes()
      await authenticate(c, services.config[scope], body)
      const change = readChange(scope, new TextDecoder().decode(body), services.now())
      if (change) await receive(services, change)
      await noteArrival(services.db, scope)
      c.header(RECEIPT, c.req.header('webhook-id'))
      return c.json({ received: true as const }, 200)
    },
  )
}
