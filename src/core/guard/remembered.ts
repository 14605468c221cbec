import { Buffer } from 'node:buffer'
import { MINUTE } from '../../base/time.ts'
import type { Known } from '../sync/state.ts'
import type { User } from '../sync/user.ts'
import type { Token } from '../tokens/claims.ts'
import type { Claims } from './claims.ts'

/** The last time that a token was let in. */
export interface Admission extends Known {
  user: User
  /** When the read that showed this began. */
  checkedAt: number
}

/** What is kept with a token, so that its next request need not build it again. */
export interface Memory {
  claims: Claims
  admission?: Admission
}

function freeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null)
    for (const inner of Object.values(Object.freeze(value))) freeze(inner)
  return value
}

/** Requests with one token share the object, which is why nobody may change it. */
const decode = (jwt: string): Claims =>
  freeze(JSON.parse(Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString()))

/**
 * Keeps about `room` bytes, and starts afresh every ten minutes. Once it is full, further tokens get a
 * memory that lasts for one request, which costs less than pushing others out.
 */
export function createMemories(room: number): (token: Token, jwt: string) => Memory {
  let kept = { memories: new WeakMap<Token, Memory>(), size: 0, since: 0 }

  return (token, jwt) => {
    const known = kept.memories.get(token)
    if (known) return known

    if (token.issuedAt > kept.since + 10 * MINUTE)
      kept = { memories: new WeakMap(), size: 0, since: token.issuedAt }
    const memory = { claims: decode(jwt), admission: undefined }
    kept.size += jwt.length + 800
    if (kept.size <= room) kept.memories.set(token, memory)
    return memory
  }
}
