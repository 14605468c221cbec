import { decodeJwt, type JWTPayload } from 'jose'
import { Problem } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { uuid } from '../../base/supabase/values.ts'
import { isAccepted, isOnRecord, requireOwnProject, throwIfWrongProject } from '../projects/own-project.ts'
import type { Services } from '../services.ts'
import type { CachedToken } from '../tokens/cached-token.ts'

/** A token's unverified claims. Use them only to choose what to check, never to grant anything. */
export function unverified(jwt: string): JWTPayload {
  try {
    return decodeJwt(jwt)
  } catch {
    return {}
  }
}

/** The token did not verify, so an outage during this further check changes nothing about the answer. */
async function refuse(services: Services, scope: Scope, jwt: string, error: unknown): Promise<never> {
  const suspect =
    error instanceof Problem && error.code === 'invalid_token' && !isOnRecord(services.project(scope))
  const userId = suspect && uuid.safeParse(unverified(jwt).sub).data
  if (userId)
    await throwIfWrongProject(services, scope, userId).catch((fault) => {
      if (fault instanceof Problem && fault.code === 'misconfigured') throw fault
    })
  throw error
}

/** Verifies a token, and that the project which signed it is the scope's own. A known token costs no promise. */
export function verifyToken(
  services: Services,
  scope: Scope,
  jwt: string,
): CachedToken | Promise<CachedToken> {
  const project = services.project(scope)
  const token = project.verify(jwt, (check) =>
    services.waitingRoom.stay(check).catch((error) => refuse(services, scope, jwt, error)),
  )
  if (isAccepted(project)) return token
  return Promise.resolve(token).then((verified) => requireOwnProject(services, scope).then(() => verified))
}
