import type { MiddlewareHandler } from 'hono'
import { bearerToken } from '../http/bearer.ts'
import { problemResponse } from '../http/problem-response.ts'
import { visitOf } from '../http/visit.ts'
import type { Scope } from '../scope.ts'
import type { Services } from '../services.ts'
import type { User } from '../sync/user.ts'
import { admit } from './admit.ts'

export interface UserEnv {
  Variables: { user: User; sessionId: string }
}

/** Lets only the users of one project through, each with a shadow row that is up to date. */
export function guard(services: Services, scope: Scope): MiddlewareHandler<UserEnv> {
  const { verify } = services.projects[scope]

  return async (c, next) => {
    try {
      const token = await verify(bearerToken(c))
      c.set('user', await admit(services, scope, token, () => visitOf(c, services)))
      c.set('sessionId', token.sessionId)
    } catch (error) {
      // Answered here, because the guard also runs in apps that have an error handler of their own.
      return problemResponse(c, error, services.log)
    }
    return next()
  }
}
