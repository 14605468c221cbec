import { Hono } from 'hono'
import { type CompactJWSHeaderParameters, compactVerify, decodeJwt, decodeProtectedHeader } from 'jose'
import { authError } from './auth-error.ts'
import { type FakeUser, issuerOf, type ProjectState } from './project-state.ts'

/** Auth's routes for its keys, settings and issuer, and for a token's user and sessions. */
export function authRoutes(project: ProjectState) {
  const app = new Hono<{ Variables: { caller: { user: FakeUser; sessionId: unknown } } }>()
  app.get('/auth/v1/.well-known/jwks.json', (c) => c.json({ keys: project.keys.map((key) => key.jwk) }))
  app.get('/auth/v1/settings', (c) => c.json(project.settings))
  app.get('/auth/v1/.well-known/openid-configuration', (c) => c.json({ issuer: issuerOf(project) }))
  app.on(['GET', 'POST'], ['/auth/v1/user', '/auth/v1/logout'], async (c, next) => {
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
    c.set('caller', { user, sessionId: claims.session_id })
    return next()
  })
  app.get('/auth/v1/user', (c) => c.json(c.var.caller.user))
  app.post('/auth/v1/logout', (c) => {
    const { user, sessionId } = c.var.caller
    const spared = { local: 'others', others: 'own' }[c.req.query('scope') ?? '']
    for (const session of project.sessions.get(user.id) ?? [])
      if (spared !== (session === sessionId ? 'own' : 'others')) project.signedOut.add(session)
    return c.body(null, 204)
  })
  return app
}
