import type { MiddlewareHandler } from 'hono'
import { bearerToken } from '../../base/http/bearer.ts'
import { checkFirst } from '../../base/http/check-first.ts'
import type { Scope } from '../../base/scope.ts'
import type { Services } from '../services.ts'
import type { User } from '../sync/user.ts'
import { admit } from './admit.ts'
import { verifyToken } from './verify-token.ts'
import { visitOf } from './visit.ts'

export interface UserEnv {
  Variables: { user: User; sessionId: string }
}

/** Lets only the users of one project through, each with a shadow row that is up to date. */
export function guard(services: Services, scope: Scope): MiddlewareHandler<UserEnv> {
  return checkFirst(services.log, async (c) => {
    const token = await verifyToken(services, scope, bearerToken(c))
    c.set('user', await admit(services, scope, token, () => visitOf(c, services)))
    c.set('sessionId', token.sessionId)
  })
}
