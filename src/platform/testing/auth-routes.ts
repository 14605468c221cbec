import { Hono } from 'hono'
import { type CompactJWSHeaderParameters, compactVerify, decodeJwt, decodeProtectedHeader } from 'jose'
import { authError } from './auth-error.ts'
import { issuerOf, type ProjectState } from './project-state.ts'

/** Auth's routes for its keys, settings and issuer, and for looking up a token's user. */
export function authRoutes(project: ProjectState): Hono {
  const app = new Hono()
  app.get('/auth/v1/.well-known/jwks.json', (c) => c.json({ keys: project.keys.map((key) => key.jwk) }))
  app.get('/auth/v1/settings', (c) => c.json(project.settings))
  app.get('/auth/v1/.well-known/openid-configuration', (c) => c.json({ issuer: issuerOf(project) }))
  app.get('/auth/v1/user', async (c) => {
    const jwt = c.req.header('authorization')?.slice(7) ?? ''
    if (decodeProtectedHeader(jwt).alg === 'HS256' && !project.legacyKey)
      return authError(
        c,
        403,
        'bad_jwt',
        'invalid JWT: token signature is invalid: signing method HS256 is invalid',
      )
    const keyOf = ({ kid }: CompactJWSHeaderParameters) =>
      project.keys.find((key) => key.kid === kid)?.jwk ??
      project.legacyKey?.privateKey ??
      Promise.reject(new Error('Unknown key'))
    if (!(await compactVerify(jwt, keyOf).catch(() => false)))
      return authError(c, 403, 'bad_jwt', 'invalid JWT')
    const claims = decodeJwt(jwt)
    const user = project.users.get(claims.sub ?? '')
    if (!user) return authError(c, 403, 'user_not_found', 'User does not exist')
    if (user.deleted_at || project.signedOut.has(claims.session_id))
      return authError(c, 403, 'session_not_found', 'Session does not exist')
    return c.json(user)
  })
  return app
}
