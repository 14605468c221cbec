import type { JWK } from 'jose'
import { z } from 'zod'
import type { ProjectConfig } from '../config.ts'
import { withSecretKey } from '../supabase/client.ts'
import { SECOND } from '../time.ts'

export const JWKS_TIMEOUT = 3 * SECOND

const jwks = z.object({ keys: z.array(z.looseObject({ kty: z.string() })) })

/** The project's public keys. One that signs only with the legacy secret publishes none. */
export async function fetchKeys(project: ProjectConfig, fetch: typeof globalThis.fetch): Promise<JWK[]> {
  // Self-hosted gateways ask for an API key even here.
  const send = withSecretKey(project, fetch, JWKS_TIMEOUT)
  const response = await send(`${project.url}/auth/v1/.well-known/jwks.json`)
  const body = await response.text()
  if (!response.ok)
    throw Object.assign(new Error('JWKS request failed'), { code: `status ${response.status}` })
  return jwks.parse(JSON.parse(body)).keys
}

/** Compares the key material, because a `kid` is only a label. */
export function shareKey(ours: JWK[], theirs: JWK[]): boolean {
  return ours.some((a) => theirs.some((b) => (a.x ?? a.n) === (b.x ?? b.n)))
}
