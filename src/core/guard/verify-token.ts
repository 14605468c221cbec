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

/** Verifies a token, and that the project which signed it is the scope's own. */
export async function verifyToken(services: Services, scope: Scope, jwt: string): Promise<CachedToken> {
  const project = services.project(scope)
  let token: CachedToken
  try {
    token = await project.verify(jwt)
  } catch (error) {
    const suspect = error instanceof Problem && error.code === 'invalid_token' && !isOnRecord(project)
    const userId = suspect && uuid.safeParse(unverified(jwt).sub).data
    // The token did not verify, so an outage during this further check changes nothing about the answer.
    if (userId)
      await throwIfWrongProject(services, scope, userId).catch((fault) => {
        if (fault instanceof Problem && fault.code === 'misconfigured') throw fault
      })
    throw error
  }
  if (!isAccepted(project)) await requireOwnProject(services, scope)
  return token
}
