import * as z from 'zod'
import type { Scope } from '../../base/scope.ts'
import type { RawMetadata } from '../../base/supabase/synced-metadata.ts'
import type { Origin, UserSnapshot, Visit } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import type { CachedToken } from '../tokens/cached-token.ts'
import { unverified } from './verify-token.ts'

/** One request with a verified token. */
export interface Arrival {
  services: Services
  scope: Scope
  jwt: string
  token: CachedToken
  /** Absent if the app passed a bare token. */
  request: Request | undefined
  /** Hono's `c.env`, which knows the peer's address. */
  server: unknown
}

const ipAddress = z.union([z.ipv4(), z.ipv6()]).nullable().catch(null)

function ipOf({ config, peerAddress }: Services, request: Request, server: unknown): string | null {
  // Each proxy appends the address that called it. Anything further left is the client's own claim.
  const hops = config.trustedProxyHops
  const forwarded =
    hops > 0 ? request.headers.get('x-forwarded-for')?.split(',').at(-hops)?.trim() : undefined
  // Azure adds the port, as in 203.0.113.7:51234 or [2001:db8::1]:51234.
  const withoutPort = forwarded?.replace(/^([\d.]+):\d+$|^\[(.*)](?::\d+)?$/, '$1$2')
  return ipAddress.parse((withoutPort ?? peerAddress(request, server))?.replace(/^::ffff:(?=\d+\.)/, ''))
}

/** Where and when a request came from. */
export function originOf(services: Services, request: Request | undefined, server: unknown): Origin {
  return {
    ip: request ? ipOf(services, request, server) : null,
    userAgent: request?.headers.get('user-agent')?.slice(0, 512) || null,
    at: new Date(services.now()),
  }
}

export function visitOf({ services, token, request, server }: Arrival): Visit {
  return {
    sessionId: token.sessionId,
    signedInAt: token.signedInAt,
    issuedAt: token.issuedAt,
    expiresAt: token.expiresAt,
    ...originOf(services, request, server),
  }
}

/** It is read from the JWT when needed, so that cached tokens stay small. */
export function metadataInToken({ services, scope, jwt }: Arrival): RawMetadata | undefined {
  if (!services.config[scope]?.metadataKeys.length) return undefined
  const { app_metadata, user_metadata } = unverified(jwt)
  return { appMetadata: app_metadata, userMetadata: user_metadata }
}

export function factOf(arrival: Arrival): UserSnapshot & { visit: Visit } {
  const { userId, issuedAt, email, phone, isAnonymous, providers, name, picture } = arrival.token
  return {
    kind: 'seen',
    scope: arrival.scope,
    id: userId,
    at: issuedAt,
    source: 'token',
    contact: { email, phone, isAnonymous, providers },
    metadata: metadataInToken(arrival),
    name,
    picture,
    visit: visitOf(arrival),
  }
}
