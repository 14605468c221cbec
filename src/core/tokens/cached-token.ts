import { MINUTE } from '../../base/time.ts'
import type { User } from '../users/user.ts'
import type { Token } from './claims.ts'
import type { Claims } from './public-claims.ts'

/** The last time that a token was accepted. Requests with that token share it. */
export interface Admission {
  user: User
  claims: Claims
  /** Of the rows that `user` was built from. */
  version: string
  /** When the read that showed this began. */
  checkedAt: number
}

/** All that this instance remembers of one JWT. It is the entry in the verifier's cache. */
export interface CachedToken extends Token {
  /** The key set that verified it. None for HS256, whose secret cannot change while we run. */
  keySet: object | undefined
  /** This instance has stored what it says. */
  isStored: boolean
  /** Auth has said that its session belongs to the account that was created anew at this time. */
  sessionCheckedFor: number
  /** Until then, its requests neither ask Auth about a living user nor link records. */
  askAgainAt: number
  /** Until then, they do not ask Auth whether a deleted user is back. */
  askIfBackAt: number
  admission: Admission | undefined
}

/** A literal with every field, so that V8 gives all entries one compact shape. */
export function toCachedToken(token: Token): CachedToken {
  return {
    ...token,
    keySet: undefined,
    isStored: false,
    sessionCheckedFor: 0,
    askAgainAt: 0,
    askIfBackAt: 0,
    admission: undefined,
  }
}

/**
 * An admission is five times the size of the rest of an entry, so admissions get about `room` bytes, for the
 * latest token of each session. The returned function says whether a token may keep its admission. When the room
 * is full, further tokens keep none, which costs less than evicting others, and all are dropped each minute.
 */
export function limitAdmissions(
  room: number,
  now: () => number,
): (token: CachedToken, jwt: string) => boolean {
  const holders = new Map<string, { token: CachedToken; size: number }>()
  let [used, clearedAt] = [0, 0]

  return (token, jwt) => {
    if (used > room && now() > clearedAt + MINUTE) {
      for (const holder of holders.values()) holder.token.admission = undefined
      holders.clear()
      used = 0
      clearedAt = now()
    }
    const earlier = holders.get(token.sessionId)
    const size = 2 * jwt.length + 600
    if (used > room && size > (earlier?.size ?? 0)) return false

    if (earlier) earlier.token.admission = undefined
    used += size - (earlier?.size ?? 0)
    holders.set(token.sessionId, { token, size })
    return true
  }
}
