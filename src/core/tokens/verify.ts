import { errors, type JWTHeaderParameters, jwtVerify } from 'jose'
import { LRUCache } from 'lru-cache'
import { type ProjectConfig, settingOf } from '../../base/config.ts'
import { Problem } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { DAY, MINUTE, SECOND } from '../../base/time.ts'
import type { Blame } from './blame.ts'
import { type Token, userClaims } from './claims.ts'
import { CLOCK_SKEW, describeClock, shareKey } from './jwks.ts'
import type { KeyCache, KeySet } from './key-cache.ts'

const MAX_TOKEN_LENGTH = 16 * 1024
/** In characters of token text: some 20,000 tokens of the usual size. */
const REMEMBERED_SIZE = 16_000_000

/** Gives the same `Token` object for as long as it remembers the JWT. */
export type Verifier = (jwt: string) => Token | Promise<Token>

interface Verified {
  jwt: string
  token: Token
  /** The keys that vouched for it. None for HS256, whose secret cannot change while we run. */
  keySet?: KeySet
}

const invalid = (reason: string) => new Problem('invalid_token', { reason })

/** `lookalikes` are the keys of projects whose tokens `iss` cannot tell from this one's. */
export function createVerifier(
  project: ProjectConfig,
  keys: KeyCache,
  lookalikes: KeyCache[],
  { blame, now, log }: { blame: Blame; now(): number; log: Log },
): Verifier {
  const secret = project.jwtSecret && new TextEncoder().encode(project.jwtSecret)
  const remembered = new LRUCache<string, Verified>({
    maxSize: REMEMBERED_SIZE,
    sizeCalculation: ({ jwt }) => jwt.length,
  })

  let warnedAt = 0

  // Filed under the end of the signature, because hashing a whole token takes longer than comparing it.
  const keyOf = (jwt: string) => jwt.slice(-32)

  function recall(jwt: string): Verified | undefined {
    const known = remembered.get(keyOf(jwt))
    return known?.jwt === jwt ? known : undefined
  }

  async function verify(jwt: string): Promise<Token> {
    let keySet: KeySet | undefined

    async function findKey(header: JWTHeaderParameters) {
      if (header.alg === 'HS256') {
        if (!secret) throw await blame.key(jwt)
        return secret
      }
      keySet = await keys.get(header.kid)
      return keySet.resolve(header)
    }

    const { payload } = await jwtVerify(jwt, findKey, {
      algorithms: ['ES256', 'RS256', 'HS256'],
      audience: 'authenticated',
      // The times are judged below, where our own clock can be doubted.
      clockTolerance: Number.MAX_SAFE_INTEGER,
    })
      .catch(async (error) => {
        const lacksKey =
          error instanceof errors.JOSEAlgNotAllowed ||
          (error instanceof errors.JWSSignatureVerificationFailed && !keySet)
        throw lacksKey ? await blame.key(jwt) : error
      })
      .catch(refuse)

    if (payload.iss ? payload.iss !== project.issuer : !project.issuerOptional)
      throw await blame.issuer(payload.iss)
    for (const other of lookalikes) {
      const ambiguous = !payload.iss || other.project.issuer === payload.iss
      if (keySet && ambiguous && shareKey(keySet.keys, (await other.get()).keys)) {
        throw invalid(
          `the ${other.project.name} project shares this key, so ${settingOf(project, 'JWT_ISSUER')} must tell them apart`,
        )
      }
    }
    const { data: token, error } = userClaims.safeParse(payload)
    if (!token) throw invalid(`bad claim ${String(error.issues[0]?.path[0])}`)
    if (now() >= token.expiresAt + CLOCK_SKEW) throw blame.expiry(token)
    if (token.issuedAt > now() + DAY) throw blame.future()
    // Auth dates `nbf` by its own clock, which is at `iat` or later.
    if ((payload.nbf ?? 0) * SECOND > Math.max(now(), token.issuedAt) + CLOCK_SKEW)
      throw invalid('bad claim nbf')
    if (token.issuedAt > now() + CLOCK_SKEW && now() > warnedAt + MINUTE) {
      warnedAt = now()
      log.error('the clock is wrong', {
        project: project.name,
        reason: describeClock(now() - token.issuedAt),
      })
    }

    // Requests that verified the same JWT side by side must end up with one object.
    const known = recall(jwt)?.token ?? token
    remembered.set(keyOf(jwt), { jwt, token: known, keySet })
    return known
  }

  return (jwt) => {
    if (jwt.length > MAX_TOKEN_LENGTH) throw invalid('token over 16 KB')
    const known = recall(jwt)
    if (!known || (known.keySet && known.keySet !== keys.peek())) return verify(jwt)
    if (now() >= known.token.expiresAt + CLOCK_SKEW) throw blame.expiry(known.token)
    return known.token
  }
}

/** jose's errors carry the token's payload, so only their code and the claim's name go on. */
function refuse(error: unknown): never {
  if (error instanceof Problem) throw error
  if (error instanceof errors.JWTClaimValidationFailed) throw invalid(`bad claim ${error.claim}`)
  throw invalid(error instanceof errors.JOSEError ? error.code : 'unusable key')
}
