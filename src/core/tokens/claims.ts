import { LRUCache } from 'lru-cache'
import * as z from 'zod'
import { profileInMetadata } from '../../base/supabase/metadata.ts'
import { email, phone, providersInMetadata, uuid } from '../../base/supabase/values.ts'
import { type Instant, SECOND } from '../../base/time.ts'

/** What a verified access token says. */
export interface Token {
  userId: string
  sessionId: string
  email: string
  phone: string | null
  isAnonymous: boolean
  /** Whether the session has passed a second factor. */
  isAal2: boolean
  name?: string
  picture?: string
  providers?: string[]
  /** Stays the same when the session is refreshed, unlike `issuedAt`. */
  signedInAt: Instant
  issuedAt: Instant
  expiresAt: Instant
}

const seconds = z
  .number()
  .min(0)
  .max(Date.UTC(9999, 0) / SECOND)
  .transform((value) => Math.floor(value) * SECOND)

const lists = new LRUCache<string, string[]>({ max: 100 })

/**
 * Most users have one of a few lists of providers, so the arrays are shared. A copy for each would be a third
 * of a cached token's size.
 */
function shared(providers: string[]): string[] {
  const key = JSON.stringify(providers)
  if (!lists.has(key)) lists.set(key, providers)
  return lists.get(key) ?? providers
}

/** Auth grants an OAuth client no other scope, so any other is the app's own, from its token hook. */
const OAUTH_SCOPES = /^((openid|email|profile|phone|offline_access)( |$))+$/
const OAUTH_METHOD = 'oauth_provider/authorization_code'

/** Any one mark is enough: Auth drops `client_id` after a second factor, and a token hook may drop the others. */
export const isForOAuthClient = ({ client_id, scope, amr }: Record<string, unknown>): boolean =>
  Boolean(client_id) ||
  (typeof scope === 'string' && OAUTH_SCOPES.test(scope)) ||
  (Array.isArray(amr) && amr.some((entry) => (entry?.method ?? entry) === OAUTH_METHOD))

/** API keys have no `sub`, and ID tokens have no `session_id`. */
export const userClaims = z
  .object({
    sub: uuid,
    session_id: uuid,
    role: z
      .string()
      .refine((role) => role !== 'anon' && role !== 'service_role')
      .optional(),
    iat: seconds,
    exp: seconds,
    email,
    phone,
    is_anonymous: z.boolean().default(false),
    aal: z.unknown().optional(),
    // A token hook may drop these three, or turn `amr` into plain strings.
    amr: z.array(z.object({ timestamp: seconds })).catch([]),
    user_metadata: profileInMetadata,
    app_metadata: providersInMetadata,
  })
  .transform(
    (claims): Token => ({
      userId: claims.sub,
      sessionId: claims.session_id,
      email: claims.email,
      phone: claims.phone,
      isAnonymous: claims.is_anonymous,
      isAal2: claims.aal === 'aal2',
      name: claims.user_metadata.name,
      picture: claims.user_metadata.picture,
      providers: claims.app_metadata && shared(claims.app_metadata),
      signedInAt: Math.min(claims.iat, ...claims.amr.map((method) => method.timestamp)),
      issuedAt: claims.iat,
      expiresAt: claims.exp,
    }),
  )
