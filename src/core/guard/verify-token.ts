import { decodeJwt } from 'jose'
import { Problem } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { uuid } from '../../base/supabase/values.ts'
import type { Services } from '../services.ts'
import { blameProject, isAccepted, isOnRecord, requireOwnProject } from '../sync/own-project.ts'
import type { Token } from '../tokens/claims.ts'

function claimedUser(jwt: string): string | undefined {
  try {
    return uuid.safeParse(decodeJwt(jwt).sub).data
  } catch {
    return undefined
  }
}

/** Verifies a token, and that the project which signed it is the scope's own. */
export async function verifyToken(services: Services, scope: Scope, jwt: string): Promise<Token> {
  const project = services.project(scope)
  let token: Token
  try {
    token = await project.verify(jwt)
  } catch (error) {
    const suspect = error instanceof Problem && error.code === 'invalid_token' && !isOnRecord(project)
    const userId = suspect && claimedUser(jwt)
    if (userId) await blameProject(services, scope, userId)
    throw error
  }
  if (!isAccepted(project)) await requireOwnProject(services, scope)
  return token
}
