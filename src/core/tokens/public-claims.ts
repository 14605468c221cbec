import { Buffer } from 'node:buffer'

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

function freeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null)
    for (const inner of Object.values(Object.freeze(value))) freeze(inner)
  return value
}

const JWT = Symbol('jwt')

/** It verifies nothing, and takes a fraction of the time of jose's `decodeJwt`. */
export const payloadOf = (jwt: string) =>
  JSON.parse(Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString())

/** Requests with the same token share this object, so it is frozen. It carries the JWT in a hidden property. */
export function decodeClaims(jwt: string): Claims {
  return freeze(Object.defineProperty(payloadOf(jwt), JWT, { value: jwt }))
}

export const jwtOf = (claims: Claims): string | undefined => Reflect.get(claims, JWT)
