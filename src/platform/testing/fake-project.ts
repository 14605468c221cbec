import { randomBytes, randomUUID } from 'node:crypto'
import { Hono } from 'hono'
import { compactVerify, decodeJwt, decodeProtectedHeader, SignJWT } from 'jose'
import { authError } from './auth-error.ts'
import { createKey } from './keys.ts'
import { listen } from './listen.ts'

/** Supabase Auth and Storage in memory, over real HTTP and with real keys, and with faults on demand. */
export async function startFakeProject(name, now = Date.now) {
  const iso = () => new Date(now()).toISOString()
  const issuer = () => project.issuer ?? `${project.url}/auth/v1`
  const project = {
    name,
    keys: [await createKey()],
    users: new Map(),
    files: new Map(),
    signedOut: new Set(),
    /** Ids of users whose row Auth cannot load. */
    unreadable: new Set(),
    maxPageSize: Number.POSITIVE_INFINITY,
    /** The `iss` of its tokens, if that is not its own address. */
    issuer: undefined,
    /** A key that signs without being published, as the legacy secret does. */
    legacyKey: undefined,
    settings: { mailer_autoconfirm: false, disable_signup: false },
    secretKey: `sb_secret_${randomUUID()}`,
    webhookSecret: `whsec_${randomBytes(32).toString('base64')}`,
    webhookBearer: randomUUID(),
    /** "METHOD /path" of every request. */
    calls: [],
    /** May give a status to fail with, a whole response, or 'hang', for a "METHOD /path". */
    fault: undefined,

    addUser(fields = {}) {
      const id = fields.id ?? randomUUID()
      const user = {
        id,
        email: `${id.slice(0, 13)}@example.com`,
        phone: '',
        email_confirmed_at: iso(),
        user_metadata: {},
        app_metadata: { provider: 'email', providers: ['email'] },
        is_anonymous: false,
        created_at: iso(),
        updated_at: iso(),
        ...fields,
      }
      project.users.set(id, user)
      return user
    },

    /** A token for a new session, unless the claims name one. */
    token(user, claims = {}, key = project.legacyKey ?? project.keys[0]) {
      const iat = claims.iat ?? Math.floor(now() / 1000)
      return new SignJWT({
        iss: issuer(),
        aud: 'authenticated',
        role: 'authenticated',
        sub: user.id,
        email: user.email,
        phone: user.phone,
        user_metadata: user.user_metadata,
        app_metadata: user.app_metadata,
        is_anonymous: user.is_anonymous,
        session_id: randomUUID(),
        aal: 'aal1',
        amr: [{ method: 'password', timestamp: iat }],
        iat,
        exp: iat + 3600,
        ...claims,
      })
        .setProtectedHeader({ alg: key.alg, kid: key.kid, typ: 'JWT' })
        .sign(key.privateKey)
    },

    /** A later token of the same session. */
    refresh(user, token) {
      const { session_id, amr } = decodeJwt(token)
      return project.token(user, { session_id, amr })
    },
  }

  const app = new Hono()
  const notFound = (c) => authError(c, 404, 'user_not_found', 'User not found')
  const taken = (email, id) =>
    email && [...project.users.values()].some((user) => user.email === email && user.id !== id)
  const emailExists = (c) =>
    authError(c, 422, 'email_exists', 'A user with this email address has already been registered')

  app.use(async (c, next) => {
    const call = `${c.req.method} ${c.req.path}`
    project.calls.push(call)
    c.header('Date', new Date(now()).toUTCString())
    const fault = await project.fault?.(call)
    if (fault instanceof Response) return fault
    if (fault === 'hang') await new Promise((resolve) => c.req.raw.signal.addEventListener('abort', resolve))
    if (fault) return c.json({ message: 'Injected fault' }, fault === 'hang' ? 504 : fault)
    if (c.req.path.endsWith('/jwks.json')) return next()
    const keyAsBearer = c.req.header('authorization')?.includes('sb_secret_')
    if (c.req.header('apikey') !== project.secretKey || keyAsBearer)
      return c.json({ message: 'Invalid API key' }, 401)
    return next()
  })
  app.get('/auth/v1/.well-known/jwks.json', (c) => c.json({ keys: project.keys.map((key) => key.jwk) }))
  app.get('/auth/v1/settings', (c) => c.json(project.settings))
  app.get('/auth/v1/.well-known/openid-configuration', (c) => c.json({ issuer: issuer() }))
  app.get('/auth/v1/user', async (c) => {
    const jwt = c.req.header('authorization').slice(7)
    if (decodeProtectedHeader(jwt).alg === 'HS256' && !project.legacyKey)
      return authError(
        c,
        403,
        'bad_jwt',
        'invalid JWT: token signature is invalid: signing method HS256 is invalid',
      )
    const keyOf = ({ kid }) =>
      project.keys.find((key) => key.kid === kid)?.jwk ?? project.legacyKey.privateKey
    if (!(await compactVerify(jwt, keyOf).catch(() => false)))
      return authError(c, 403, 'bad_jwt', 'invalid JWT')
    const claims = decodeJwt(jwt)
    if (!project.users.has(claims.sub)) return authError(c, 403, 'user_not_found', 'User does not exist')
    if (project.signedOut.has(claims.session_id))
      return authError(c, 403, 'session_not_found', 'Session does not exist')
    return c.json(project.users.get(claims.sub))
  })
  app.get('/auth/v1/admin/users', (c) => {
    const size = Math.min(Number(c.req.query('per_page') || 50), project.maxPageSize)
    const start = (Number(c.req.query('page') || 1) - 1) * size
    const users = [...project.users.values()].reverse().slice(start, start + size)
    return users.some((user) => project.unreadable.has(user.id))
      ? authError(c, 500, 'unexpected_failure', 'Database error finding users')
      : c.json({ users })
  })
  app.post('/auth/v1/admin/users', async (c) => {
    const { email, email_confirm, user_metadata = {} } = await c.req.json()
    if (taken(email)) return emailExists(c)
    return c.json(
      project.addUser({ email, user_metadata, email_confirmed_at: email_confirm ? iso() : undefined }),
    )
  })
  app.post('/auth/v1/invite', async (c) => {
    const { email, data = {} } = await c.req.json()
    if (taken(email)) return emailExists(c)
    return c.json(
      project.addUser({ email, user_metadata: data, email_confirmed_at: undefined, invited_at: iso() }),
    )
  })
  app.use('/auth/v1/admin/users/:id', (c, next) =>
    project.unreadable.has(c.req.param('id'))
      ? authError(c, 500, 'unexpected_failure', 'Database error loading user')
      : next(),
  )
  app.get('/auth/v1/admin/users/:id', (c) => {
    const user = project.users.get(c.req.param('id'))
    return user ? c.json(user) : notFound(c)
  })
  app.put('/auth/v1/admin/users/:id', async (c) => {
    const user = project.users.get(c.req.param('id'))
    const { email, ban_duration } = await c.req.json()
    if (!user) return notFound(c)
    if (taken(email, user.id)) return authError(c, 500, 'unexpected_failure', 'Error updating user')
    if (email) user.email = email.toLowerCase()
    if (ban_duration === 'none') user.banned_until = undefined
    else if (ban_duration) {
      const [, amount, unit] = /^(\d+)(h|s|ms)$/.exec(ban_duration)
      user.banned_until = new Date(now() + amount * { h: 3_600_000, s: 1000, ms: 1 }[unit]).toISOString()
    }
    user.updated_at = iso()
    return c.json(user)
  })
  app.delete('/auth/v1/admin/users/:id', (c) =>
    project.users.delete(c.req.param('id')) ? c.json({}) : notFound(c),
  )

  app.get('/storage/v1/bucket/avatars', (c) => c.json({ id: 'avatars', name: 'avatars', public: true }))
  app.post('/storage/v1/object/avatars/:key{.+}', async (c) => {
    project.files.set(c.req.param('key'), { type: c.req.header('content-type'), bytes: await c.req.bytes() })
    return c.json({ Id: randomUUID(), Key: `avatars/${c.req.param('key')}` })
  })
  app.delete('/storage/v1/object/avatars', async (c) => {
    const { prefixes } = await c.req.json()
    return c.json(prefixes.filter((key) => project.files.delete(key)).map((key) => ({ name: key })))
  })

  const { url, close } = await listen(app.fetch)
  const prefix = name.toUpperCase()
  return Object.assign(project, {
    url,
    close,
    env: {
      [`${prefix}_SUPABASE_URL`]: url,
      [`${prefix}_SUPABASE_SECRET_KEY`]: project.secretKey,
      [`${prefix}_WEBHOOK_SECRET`]: project.webhookSecret,
      [`${prefix}_WEBHOOK_BEARER`]: project.webhookBearer,
    },
  })
}
