import type { JWK } from 'jose'
import * as z from 'zod'
import type { ProjectConfig } from '../../base/config.ts'
import { AuthFailure } from '../../base/supabase/auth-failure.ts'
import { callProject } from '../../base/supabase/client.ts'
import { SECOND } from '../../base/time.ts'

export const JWKS_TIMEOUT = 3 * SECOND
/** How far two clocks may differ before it counts as a fault. */
export const CLOCK_SKEW = 30 * SECOND

const jwks = z.object({ keys: z.array(z.looseObject({ kty: z.string() })) })

export interface Published {
  /** A project that signs only with the legacy secret publishes none. */
  keys: JWK[]
  /** How far our clock is ahead of the project's. Negative if it is behind, and 0 if the two agree to the second. */
  clockAhead: number
}

/** Some caches keep the `Date` of the first answer and some renew it, so `Age` may or may not count. */
function clockAheadOf({ headers }: Response, sentAt: number, receivedAt: number): number {
  const earliest = Date.parse(headers.get('date') ?? '')
  const latest = earliest + ((Number(headers.get('age')) || 0) + 1) * SECOND
  if (sentAt > latest) return sentAt - latest
  return receivedAt < earliest ? receivedAt - earliest : 0
}

export const isClockWrong = (ahead: number): boolean => Math.abs(ahead) > CLOCK_SKEW

export function describeClock(ahead: number): string {
  return `our clock is ${Math.round(Math.abs(ahead) / SECOND)} s ${ahead > 0 ? 'ahead of' : 'behind'} Supabase's`
}

export async function fetchKeys(
  project: ProjectConfig,
  { fetch, now }: { fetch: typeof globalThis.fetch; now(): number },
): Promise<Published> {
  const sentAt = now()
  // Self-hosted gateways ask for an API key even here.
  const { response, body } = await callProject(project, fetch, '/auth/v1/.well-known/jwks.json', {
    timeout: JWKS_TIMEOUT,
  })
  const keys = jwks.safeParse(body).data?.keys
  if (!response?.ok || !keys) throw new AuthFailure(project, response)
  return { keys, clockAhead: clockAheadOf(response, sentAt, now()) }
}

export const isUsable = ({ alg }: JWK): boolean => !alg || alg === 'ES256' || alg === 'RS256'

/** Compares the key material, because a `kid` is only a label. */
export function shareKey(ours: JWK[], theirs: JWK[]): boolean {
  return ours.some((a) => theirs.some((b) => (a.x ?? a.n) === (b.x ?? b.n)))
}
