import { Buffer } from 'node:buffer'
import { MINUTE } from '../../base/time.ts'
import type { User } from '../sync/user.ts'
import type { Token } from '../tokens/claims.ts'
import type { Claims } from './claims.ts'

/** The last time that a token was accepted. */
interface Admission {
  user: User
  /** Of the rows that `user` was built from. */
  version: string
  /** When the read that showed this began. */
  checkedAt: number
}

/** What is cached for a token, so that its next request need not build it again. */
export interface SessionCacheEntry {
  token: Token
  /** Roughly, in bytes. */
  size: number
  claims: Claims
  admission?: Admission
}

function freeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null)
    for (const inner of Object.values(Object.freeze(value))) freeze(inner)
  return value
}

const JWT = Symbol('jwt')

/** Requests with the same token share this object, so it is frozen. It carries the JWT in a hidden property. */
function decode(jwt: string): Claims {
  const claims = JSON.parse(Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString())
  return freeze(Object.defineProperty(claims, JWT, { value: jwt }))
}

export const jwtOf = (claims: Claims): string | undefined => Reflect.get(claims, JWT)

/**
 * Caches about `room` bytes, for the latest token of each session. Once it is full, further tokens get an
 * entry that lasts for one request, which costs less than evicting others. A full cache is cleared each
 * minute.
 */
export function createSessionCache(
  room: number,
  now: () => number,
): (token: Token, jwt: string) => SessionCacheEntry {
  const entries = new Map<string, SessionCacheEntry>()
  let [size, clearedAt] = [0, 0]

  return (token, jwt) => {
    const known = entries.get(token.sessionId)
    if (known?.token === token) return known

    if (size > room && now() > clearedAt + MINUTE) {
      entries.clear()
      size = 0
      clearedAt = now()
    }
    const [claims, needed] = [decode(jwt), 2 * jwt.length + 600]
    // A literal of its own: V8 learns that the one below lives long, and would keep this garbage as long.
    if (size > room && needed > (known?.size ?? 0)) return { token, size: 0, claims, admission: undefined }

    const entry = { token, size: needed, claims, admission: undefined }
    size += needed - (known?.size ?? 0)
    entries.set(token.sessionId, entry)
    return entry
  }
}
