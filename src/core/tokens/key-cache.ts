import { createLocalJWKSet, type JWK } from 'jose'
import type { ProjectConfig } from '../../base/config.ts'
import { Problem } from '../../base/errors.ts'
import { describeError, type Log } from '../../base/log.ts'
import { AuthFailure } from '../../base/supabase/auth-failure.ts'
import { MINUTE, SECOND, sleep } from '../../base/time.ts'
import { describeClock, fetchKeys, isClockWrong, JWKS_TIMEOUT } from './jwks.ts'

/** How long a withdrawn key can go unnoticed. */
const MAX_AGE = 5 * MINUTE
/** Keys of this age are used only while Auth is known to be down. */
const OVERDUE = MAX_AGE + MINUTE
/** Anyone can invent key ids, so they must not be able to make us flood Auth. */
const COOLDOWN = 10 * SECOND
/** Shorter, because with no keys at all every token is refused. */
const COLD_RETRY = SECOND

/** Stays the same object for as long as Auth publishes the same keys. */
export interface KeySet {
  keys: JWK[]
  resolve: ReturnType<typeof createLocalJWKSet>
}

export interface KeyCache {
  project: ProjectConfig
  /** The keys to verify with, fetched first if they are old or lack `kid`. */
  get(kid?: string): Promise<KeySet>
  /** The keys at hand, without waiting. Old ones are renewed in the background, and overdue ones are not given. */
  peek(): KeySet | undefined
  /** How far our clock was ahead of the project's when the keys last came. */
  clockAhead(): number
}

interface Surroundings {
  fetch: typeof fetch
  now(): number
  log: Log
  defer(name: string, work: Promise<unknown>): void
}

export function createKeyCache(project: ProjectConfig, { fetch, now, log, defer }: Surroundings): KeyCache {
  let current: KeySet | undefined
  let [fetchedAt, renewAt] = [0, 0]
  let cooldownEnds = 0
  let fetchingUntil = 0
  let clockAhead = 0
  let failing: { since: number; at: number; error: unknown } | undefined

  const fetching = () => now() < fetchingUntil
  const isDown = () => failing !== undefined && now() < failing.at + MINUTE
  const knows = (kid?: string) => current && (!kid || current.keys.some((key) => key.kid === kid))

  async function renew(inBackground = false): Promise<void> {
    const startedAt = now()
    fetchingUntil = startedAt + JWKS_TIMEOUT + SECOND
    try {
      const { keys, clockAhead: ahead } = await fetchKeys(project, { fetch, now })
      clockAhead = ahead
      if (isClockWrong(ahead))
        log.error('the clock is wrong', { project: project.name, reason: describeClock(ahead) })
      if (JSON.stringify(keys) !== JSON.stringify(current?.keys)) {
        current = { keys, resolve: createLocalJWKSet({ keys }) }
      }
      failing = undefined
      fetchedAt = startedAt
      renewAt = startedAt + MAX_AGE
    } catch (error) {
      // The host froze the process during the attempt, so its timeout says nothing about Auth.
      if (inBackground && now() > startedAt + JWKS_TIMEOUT + SECOND) return
      failing = { since: failing?.since ?? now(), at: now(), error }
      renewAt = now() + (current ? COOLDOWN : COLD_RETRY)
      log.warn('could not fetch signing keys', { project: project.name, ...describeError(error) })
    }
    fetchingUntil = 0
  }

  function peek(): KeySet | undefined {
    if (now() > fetchedAt + OVERDUE && !isDown()) return undefined
    if (now() >= renewAt && !fetching()) defer('key renewal', renew(true))
    return current
  }

  async function get(kid?: string): Promise<KeySet> {
    // During an outage, known keys keep working without waiting for each attempt to time out.
    if (isDown() && knows(kid)) peek()
    else if (!knows(kid) || now() >= renewAt) {
      // Waiters poll, because Workers forbid sharing the fetch's promise between requests.
      while (fetching()) await sleep(5)
      if (now() >= renewAt) await renew()
      else if (current && !knows(kid) && now() >= cooldownEnds) {
        cooldownEnds = now() + COOLDOWN
        await renew()
      }
    }
    // Without an answer an unknown key may be a new one, and a 401 would sign its user out.
    if (!current || (failing && !knows(kid))) throw lackOfKeys()
    return current
  }

  function lackOfKeys(): Problem {
    const failure = failing?.error instanceof AuthFailure ? failing.error : undefined
    // A gateway that is restarting answers 404 too, but not for long.
    const mayPass = failure?.authStatus === 404 && now() - (failing?.since ?? 0) < MINUTE
    const code = failure && !mayPass ? failure.code : 'auth_unavailable'
    return new Problem(code, { reason: `no signing keys: ${failure?.reason ?? 'unusable reply'}` })
  }

  return { project, get, peek, clockAhead: () => clockAhead }
}
