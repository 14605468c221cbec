import { Buffer } from 'node:buffer'
import { MINUTE } from '../../base/time.ts'
import type { Token } from '../tokens/claims.ts'

/**
 * The verified payload of an access token, frozen. Add the claims of your token hook by declaration merging.
 * A hook may drop those that are optional here.
 */
export interface Claims {
  readonly sub: string
  readonly session_id: string
  readonly iat: number
  readonly exp: number
  readonly aud: string | readonly string[]
  readonly iss?: string
  readonly role?: string
  readonly email?: string
  readonly phone?: string
  readonly is_anonymous?: boolean
  readonly aal?: 'aal1' | 'aal2'
  readonly amr?: readonly ({ readonly method: string; readonly timestamp: number } | string)[]
  /** Only an admin can write this. */
  readonly app_metadata?: Readonly<Record<string, unknown>>
  /** The user writes this themselves, so it proves nothing. */
  readonly user_metadata?: Readonly<Record<string, unknown>>
  readonly [claim: string]: unknown
}

/** In characters of token text. When it is full, further tokens are decoded for each request, which costs less than churning it. */
const ROOM = 4_000_000
let decoded = { claims: new WeakMap<Token, Claims>(), size: 0, since: 0 }

function freeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null)
    for (const inner of Object.values(Object.freeze(value))) freeze(inner)
  return value
}

/** Requests with one token share the object, which is why nobody may change it. */
export function claimsOf(token: Token, jwt: string): Claims {
  const known = decoded.claims.get(token)
  if (known) return known

  if (token.issuedAt > decoded.since + 10 * MINUTE)
    decoded = { claims: new WeakMap(), size: 0, since: token.issuedAt }
  const claims: Claims = freeze(JSON.parse(Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString()))
  decoded.size += jwt.length
  if (decoded.size <= ROOM) decoded.claims.set(token, claims)
  return claims
}
