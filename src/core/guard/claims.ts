import { decodeJwt } from 'jose'
import { LRUCache } from 'lru-cache'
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

/** In characters of token text. It is apart from the verifier's, which can then remember more tokens. */
const decoded = new LRUCache<Token, Claims>({ maxSize: 8_000_000 })

function freeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null)
    for (const inner of Object.values(Object.freeze(value))) freeze(inner)
  return value
}

/** Requests with one token share the object, which is why nobody may change it. */
export function claimsOf(token: Token, jwt: string): Claims {
  let claims = decoded.get(token)
  if (!claims) {
    claims = freeze(decodeJwt<Claims>(jwt))
    decoded.set(token, claims, { size: jwt.length })
  }
  return claims
}
