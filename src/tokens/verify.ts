import { errors, type JWTHeaderParameters, jwtVerify } from 'jose'
import { LRUCache } from 'lru-cache'
import type { ProjectConfig } from '../config.ts'
import { Problem } from '../errors.ts'
import { SECOND } from '../time.ts'
import { type Token, userClaims } from './claims.ts'
import { shareKey } from './jwks.ts'
import type { KeyCache, KeySet } from './key-cache.ts'

const MAX_TOKEN_LENGTH = 16 * 1024
const CLOCK_SKEW = 30 * SECOND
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
  now: () => number,
): Verifier {
  const prefix = project.name.toUpperCase()
  const secret = project.jwtSecret && new TextEncoder().encode(project.jwtSecret)
  const remembered = new LRUCache<string, Verified>({
    maxSize: REMEMBERED_SIZE,
    sizeCalculation: ({ jwt }) => jwt.length,
  })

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
        if (!secret) throw invalid(`HS256 token, but ${prefix}_JWT_SECRET is not set`)
        return secret
      }
      keySet = await keys.get(header.kid)
      return keySet.resolve(header)
    }

    const { payload } = await jwtVerify(jwt, findKey, {
      algorithms: ['ES256', 'RS256', 'HS256'],
      audience: 'authenticated',
      clockTolerance: CLOCK_SKEW / SECOND,
      currentDate: new Date(now()),
    }).catch(refuse)

    if (payload.iss ? payload.iss !== project.issuer : !project.issuerOptional) {
      throw invalid(`iss is not ${project.issuer}; see ${prefix}_JWT_ISSUER`)
    }
    for (const other of lookalikes) {
      const ambiguous = !payload.iss || other.project.issuer === payload.iss
      if (keySet && ambiguous && shareKey(keySet.keys, (await other.get()).keys)) {
        throw invalid(
          `the ${other.project.name} project shares this key, so ${prefix}_JWT_ISSUER must tell them apart`,
        )
      }
    }
    const { data: token, error } = userClaims.safeParse(payload)
    if (!token) throw invalid(`bad claim ${String(error.issues[0]?.path[0])}`)
    if (token.issuedAt > now() + CLOCK_SKEW) throw invalid('iat is in the future')

    // Requests that verified the same JWT side by side must end up with one object.
    const known = recall(jwt)?.token ?? token
    remembered.set(keyOf(jwt), { jwt, token: known, keySet })
    return known
  }

  return (jwt) => {
    if (jwt.length > MAX_TOKEN_LENGTH) throw invalid('token over 16 KB')
    const known = recall(jwt)
    if (!known || (known.keySet && known.keySet !== keys.peek())) return verify(jwt)
    if (now() >= known.token.expiresAt + CLOCK_SKEW) throw new Problem('token_expired')
    return known.token
  }
}

/** jose's errors carry the token's payload, so only their code and the claim's name go on. */
function refuse(error: unknown): never {
  if (error instanceof Problem) throw error
  if (error instanceof errors.JWTExpired) throw new Problem('token_expired')
  if (error instanceof errors.JWTClaimValidationFailed) throw invalid(`bad claim ${error.claim}`)
  throw invalid(error instanceof errors.JOSEError ? error.code : 'unusable key')
}
