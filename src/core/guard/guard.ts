import type { MiddlewareHandler } from 'hono'
import * as z from 'zod'
import { checkArguments } from '../../base/config.ts'
import { Problem, type ProblemCode } from '../../base/errors.ts'
import { checkFirst } from '../../base/http/check-first.ts'
import type { Services } from '../services.ts'
import { type AuthenticateOptions, type Caller, createAuthenticator } from './authenticate.ts'

export interface UserEnv {
  Variables: Pick<Caller, keyof Caller>
}

/** Behind an optional guard, all three are null for a guest. */
export interface GuestEnv {
  Variables: { [Name in keyof Caller]: Caller[Name] | null }
}

export interface GuardOptions extends AuthenticateOptions {
  /** Lets a caller with no usable token through as a guest. An outage is still a 503. */
  optional?: boolean
}

const guardOptions = z.looseObject({ optional: z.boolean().optional() })

const guest = { user: null, sessionId: null, claims: null }

/** Errors besides the 401s that make the caller a guest. They could be a guest anyway, by sending no token. */
const unusable: ProblemCode[] = ['user_banned', 'anonymous_not_allowed', 'scope_conflict']

function asGuest(error: unknown): typeof guest {
  if (error instanceof Problem && (error.status === 401 || unusable.includes(error.code))) return guest
  throw error
}

/** Lets only users through, each with a shadow row that is up to date. */
export function guard(services: Services, given: GuardOptions = {}): MiddlewareHandler {
  const { optional, ...options } = checkArguments('guard', guardOptions, given)
  const authenticate = createAuthenticator(services, options)

  return checkFirst<GuestEnv>(services.log, async (c) => {
    const asking = authenticate(c.req.raw, c.env)
    const { user, sessionId, claims } = await (optional ? asking.catch(asGuest) : asking)
    c.set('user', user)
    c.set('sessionId', sessionId)
    c.set('claims', claims)
  })
}
