import {
  type CryptoKey,
  decodeProtectedHeader,
  errors,
  type JWTPayload,
  type JWTVerifyOptions,
  jwtVerify,
} from 'jose'
import { LRUCache } from 'lru-cache'
import { type ProjectConfig, settingOf } from '../../base/config.ts'
import { Problem } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { sha256 } from '../../base/sha256.ts'
import { DAY, MINUTE, SECOND } from '../../base/time.ts'
import { type CachedToken, toCachedToken } from './cached-token.ts'
import { isForOAuthClient, type Token, userClaims } from './claims.ts'
import { CLOCK_SKEW, describeClock, shareKey } from './jwks.ts'
import type { KeyCache, KeySet } from './key-cache.ts'
import { payloadOf } from './public-claims.ts'
import type { TokenErrors } from './token-errors.ts'

const MAX_TOKEN_LENGTH = 16 * 1024

const OPTIONS: JWTVerifyOptions = {
  algorithms: ['ES256', 'RS256', 'HS256'],
  audience: 'authenticated',
  // We check the times ourselves, because our own clock may be the one that is wrong.
  clockTolerance: Number.MAX_SAFE_INTEGER,
}

/** Gives the same entry for as long as it remembers the JWT. The check of any other JWT runs inside `around`. */
export type Verifier = (
  jwt: string,
  around?: (check: () => Promise<CachedToken>) => Promise<CachedToken>,
) => CachedToken | Promise<CachedToken>

/** Roughly, in bytes. */
const sizeOf = ({ email, name = '', picture = '', providers = [] }: Token) =>
  380 + email.length + picture.length + name.length * 2 + providers.join().length

const invalid = (reason: string) => new Problem('invalid_token', { reason })

/** A token from after its sign-in does not wait behind a crowd that signs in. The claims are not verified yet, and choose only that. */
function lineOf(jwt: string): string {
  try {
    const { iat, amr } = payloadOf(jwt)
    return iat > amr[0].timestamp ? 'refreshed' : 'first'
  } catch {
    return 'first'
  }
}

interface Surroundings {
  tokenErrors: TokenErrors
  now(): number
  log: Log
  /** The bytes for remembered tokens. */
  room: number
  /** Limits the signatures that are checked at once. No wait for Auth happens in it. */
  inLine<T>(line: string, work: () => Promise<T>): Promise<T>
}

/** `lookalikes` are the keys of projects whose tokens `iss` cannot tell from this one's. */
export function createVerifier(
  project: ProjectConfig,
  keys: KeyCache,
  lookalikes: KeyCache[],
  { tokenErrors, now, log, room, inLine }: Surroundings,
): Verifier {
  const secret = project.jwtSecret && new TextEncoder().encode(project.jwtSecret)
  const remembered = new LRUCache<string, CachedToken>({
    maxSize: room,
    sizeCalculation: sizeOf,
  })
  let warnedAt = 0

  /** jose could call this for us, but it would first clone the whole token. */
  async function findKey(jwt: string): Promise<{ key: CryptoKey | Uint8Array; keySet?: KeySet }> {
    const header = decodeProtectedHeader(jwt)
    if (!header.alg) throw invalid('no alg in the header')
    if (header.alg === 'HS256' && secret) return { key: secret }
    if (header.alg !== 'ES256' && header.alg !== 'RS256') throw await tokenErrors.key(jwt)
    const keySet = await keys.get(header.kid)
    return { key: await keySet.resolve(header), keySet }
  }

  async function checkSignature(jwt: string): Promise<{ payload: JWTPayload; keySet?: KeySet }> {
    const { key, keySet } = await findKey(jwt)
    const { payload } = await inLine(lineOf(jwt), () => jwtVerify(jwt, key, OPTIONS)).catch(async (error) => {
      const secretMayBeWrong = !keySet && error instanceof errors.JWSSignatureVerificationFailed
      throw secretMayBeWrong ? await tokenErrors.key(jwt) : error
    })
    return { payload, keySet }
  }

  async function verify(jwt: string, hash: string): Promise<CachedToken> {
    const { payload, keySet } = await checkSignature(jwt).catch(refuse)
    if (payload.iss ? payload.iss !== project.issuer : !project.issuerOptional)
      throw await tokenErrors.issuer(payload.iss)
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
    if (isForOAuthClient(payload)) throw invalid("an OAuth client's token")
    if (now() >= token.expiresAt + CLOCK_SKEW) throw tokenErrors.expiry(token)
    if (token.issuedAt > now() + DAY) throw tokenErrors.future()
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
    const known = Object.assign(remembered.get(hash) ?? toCachedToken(token), { keySet })
    remembered.set(hash, known)
    return known
  }

  return (jwt, around = (check) => check()) => {
    if (jwt.length > MAX_TOKEN_LENGTH)
      throw new Problem('invalid_token', {
        detail:
          'The token is longer than the limit of 16 KB. Keep less in the user metadata, which every token carries.',
        reason: 'token over 16 KB',
      })
    // Filed under its hash, which is a twentieth of its size.
    const hash = sha256(jwt, 'base64')
    const known = remembered.get(hash)
    if (!known || (known.keySet && known.keySet !== keys.peek())) return around(() => verify(jwt, hash))
    if (now() >= known.expiresAt + CLOCK_SKEW) throw tokenErrors.expiry(known)
    return known
  }
}

/** jose's errors carry the token's payload, so only their code and the claim's name go on. */
function refuse(error: unknown): never {
  if (error instanceof Problem) throw error
  if (error instanceof errors.JWTClaimValidationFailed) throw invalid(`bad claim ${error.claim}`)
  throw invalid(error instanceof errors.JOSEError ? error.code : 'not a JWT, or an unusable key')
}
