import type { Context } from 'hono'
import * as z from 'zod'
import type { Services } from '../services.ts'
import type { Visit } from '../sync/sessions.ts'

const ipAddress = z.union([z.ipv4(), z.ipv6()]).nullable().catch(null)

/** Where a request came from. */
export function visitOf(c: Context, { config, peerAddress, now }: Services): Visit {
  // Each proxy appends the address that called it. Anything further left is the client's own claim.
  const hops = config.trustedProxyHops
  const forwarded = hops > 0 ? c.req.header('x-forwarded-for')?.split(',').at(-hops)?.trim() : undefined
  return {
    ip: ipAddress.parse((forwarded ?? peerAddress(c))?.replace(/^::ffff:(?=\d+\.)/, '')),
    userAgent: c.req.header('user-agent')?.slice(0, 512) || null,
    at: new Date(now()),
  }
}
