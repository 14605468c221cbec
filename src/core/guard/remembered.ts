import { Buffer } from 'node:buffer'
import { MINUTE } from '../../base/time.ts'
import type { Known } from '../sync/state.ts'
import type { User } from '../sync/user.ts'
import type { Token } from '../tokens/claims.ts'
import type { Claims } from './claims.ts'

/** The last time that a token was let in. */
interface Admission extends Known {
  user: User
  /** When the read that showed this began. */
  checkedAt: number
}

/** What is kept with a token, so that its next request need not build it again. */
export interface Memory {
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

/** Requests with one token share the object, which is why nobody may change it. The token rides on it unseen. */
function decode(jwt: string): Claims {
  const claims = JSON.parse(Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString())
  return freeze(Object.defineProperty(claims, JWT, { value: jwt }))
}

export const jwtOf = (claims: Claims): string | undefined => Reflect.get(claims, JWT)

/**
 * Keeps about `room` bytes, for the latest token of each session. Once it is full, further tokens get a memory
 * that lasts for one request, which costs less than pushing others out. A full one starts afresh each minute.
 */
export function createMemories(room: number, now: () => number): (token: Token, jwt: string) => Memory {
  const memories = new Map<string, Memory>()
  let [size, clearedAt] = [0, 0]

  return (token, jwt) => {
    const known = memories.get(token.sessionId)
    if (known?.token === token) return known

    if (size > room && now() > clearedAt + MINUTE) {
      memories.clear()
      size = 0
      clearedAt = now()
    }
    const memory = { token, size: 2 * jwt.length + 600, claims: decode(jwt), admission: undefined }
    if (size <= room || (known && memory.size <= known.size)) {
      size += memory.size - (known?.size ?? 0)
      memories.set(token.sessionId, memory)
    }
    return memory
  }
}
