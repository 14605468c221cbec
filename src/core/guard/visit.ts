import * as z from 'zod'
import type { Services } from '../services.ts'
import type { Visit } from '../sync/fact.ts'

const ipAddress = z.union([z.ipv4(), z.ipv6()]).nullable().catch(null)

/** Where a request came from. `server` is Hono's `c.env`. */
export function visitOf({ config, peerAddress, now }: Services, request?: Request, server?: unknown): Visit {
  if (!request) return { ip: null, userAgent: null, at: new Date(now()) }
  // Each proxy appends the address that called it. Anything further left is the client's own claim.
  const hops = config.trustedProxyHops
  const forwarded =
    hops > 0 ? request.headers.get('x-forwarded-for')?.split(',').at(-hops)?.trim() : undefined
  // Azure adds the port, as in 203.0.113.7:51234 or [2001:db8::1]:51234.
  const withoutPort = forwarded?.replace(/^([\d.]+):\d+$|^\[(.*)](?::\d+)?$/, '$1$2')
  return {
    ip: ipAddress.parse((withoutPort ?? peerAddress(request, server))?.replace(/^::ffff:(?=\d+\.)/, '')),
    userAgent: request.headers.get('user-agent')?.slice(0, 512) || null,
    at: new Date(now()),
  }
}
