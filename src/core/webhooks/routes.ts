import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { Problem } from '../../base/errors.ts'
import { hungUp, limitBody, MB } from '../../base/http/limit-body.ts'
import { traceRequests } from '../../base/http/log-requests.ts'
import { toProblem } from '../../base/http/problem-response.ts'
import type { Scope } from '../../base/scope.ts'
import { noteRefusal } from '../monitoring/refusals.ts'
import { secondsBetweenHeartbeats } from '../reconcile/heartbeat.ts'
import type { Services } from '../services.ts'
import { noteArrival } from './arrivals.ts'
import { authenticate } from './authenticate.ts'
import { readChange } from './payload.ts'
import { receive } from './receive.ts'

/**
 * The outbox counts a message as delivered only if the response has this header, since any page can answer
 * 200. It is not named webhook-id, which a server that echoes request headers would send too.
 */
export const RECEIPT = 'auth-sync-receipt'

/** A body parser that ran first leaves a used stream or an empty one, and no signature can be checked. */
async function readBody(c: Context): Promise<Uint8Array> {
  const wasUsed = c.req.raw.bodyUsed || c.env?.incoming?.readableDidRead
  const body = await c.req.bytes().catch(() => (wasUsed ? undefined : hungUp()))
  if (body && (body.length > 0 || !Number(c.req.header('content-length')))) return body
  const cause =
    'The body was already read. Mount the webhook routes before any body parser, such as express.json().'
  throw new Problem('misconfigured', { detail: cause, reason: cause })
}

function noteOutcome(services: Services, scope: Scope): MiddlewareHandler {
  return async (c, next) => {
    await next()
    const problem = c.error && toProblem(c.error)
    services.metrics.webhooks[scope].add(problem?.code ?? 'ok')
    if (problem) noteRefusal(services, scope, 'webhook', problem)
  }
}

export function webhookRoutes(services: Services, scope: Scope) {
  return new Hono().post('/', traceRequests, noteOutcome(services, scope), limitBody(MB), async (c) => {
    const body = await readBody(c)
    await authenticate(c, services.project(scope).config, body)
    const change = readChange(scope, new TextDecoder().decode(body), services.now())
    if (change) await receive(services, change)
    noteArrival(services, scope, c.req.header('webhook-id') !== undefined)
    c.header(RECEIPT, c.req.header('webhook-id'))
    if (change?.kind === 'heartbeat')
      c.header('auth-sync-heartbeat', String(secondsBetweenHeartbeats(services)))
    return c.json({ received: true })
  })
}
