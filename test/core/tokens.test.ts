import { SignJWT, UnsecuredJWT } from 'jose'
import { describe, expect, test, vi } from 'vitest'
import { createKey } from '../support/fake-project.ts'
import { ownWorld, times, useWorld } from '../support/world.ts'

const w = useWorld()
const me = async (instance, scope, token) => (await instance.as(scope, await token).get('/me')).outcome
const seconds = (offset = 0) => Math.floor(w.now() / 1000) + offset
const jwksCalls = (project) => project.calls.filter((call) => call.endsWith('jwks.json')).length

const secret = 'a-legacy-secret-of-more-than-32-characters'
const legacyKey = (text = secret) => ({ alg: 'HS256', privateKey: new TextEncoder().encode(text) })

describe('a surface refuses, and makes no row for,', () => {
  test.each([
    ["the other project's token", (user) => w.client.token(user)],
    [
      "its own iss signed with the other project's key",
      (user) => w.business.token(user, {}, w.client.keys[0]),
    ],
    [
      'a forged token that names a real key',
      async (user) => w.business.token(user, {}, { ...(await createKey()), kid: w.business.keys[0].kid }),
    ],
    ['an unsigned token', (user) => new UnsecuredJWT({ sub: user.id, aud: 'authenticated' }).encode()],
    [
      'HS256 keyed with the public key',
      (user) => w.business.token(user, {}, legacyKey(JSON.stringify(w.business.keys[0].jwk))),
    ],
    ['a secret key', () => w.business.secretKey],
    ['a token over 16 KB', (user) => w.business.token(user, { padding: 'x'.repeat(16_384) })],
  ])('%s', async (_, make) => {
    const user = w.business.addUser()
    expect(await me(w, 'business', make(user))).toBe('401 invalid_token')
    expect(await w.row(user.id)).toBeUndefined()
  })

  test.each([
    { aud: 'other' },
    { iss: 'https://other.example.com/auth/v1' },
    { iss: undefined },
    { exp: undefined },
    { sub: 'not-a-uuid' },
    { session_id: undefined },
    { session_id: 'not-a-uuid' },
    { client_id: 'an-oauth-client' },
    // After a second factor, an OAuth client's token has no client_id.
    {
      scope: 'email',
      amr: ['totp', 'oauth_provider/authorization_code'].map((method) => ({ method, timestamp: 1 })),
    },
    { scope: 'orders:read', amr: [{ method: 'oauth_provider/authorization_code', timestamp: 1 }] },
    { amr: ['totp', 'oauth_provider/authorization_code'] },
    { scope: 'openid profile offline_access', amr: undefined },
    { scope: 'phone' },
    { role: 'service_role' },
    { email: 'nul\0@example.com' },
    { iat: 253_000_000_000 },
  ])('a token with %o', async (claims) => {
    const user = w.business.addUser()
    expect(await me(w, 'business', w.business.token(user, claims))).toBe('401 invalid_token')
    expect(await w.row(user.id)).toBeUndefined()
  })
})

test('a token with no alg is a 401, even if the key that it names has none either', async () => {
  const w = await ownWorld()
  const [key] = w.client.keys
  key.jwk.alg = undefined
  const instance = await w.another()
  const token = await w.client.token(w.client.addUser())
  const header = Buffer.from(JSON.stringify({ kid: key.kid })).toString('base64url')
  expect(await me(instance, 'client', token)).toBe(200)
  expect(await me(instance, 'client', token.replace(/^[^.]+/, header))).toBe('401 invalid_token')
})

test('a token that a hook has trimmed or given several audiences passes', async () => {
  const claims = {
    aud: ['authenticated', 'other'],
    amr: undefined,
    user_metadata: undefined,
    app_metadata: undefined,
  }
  expect(await me(w, 'client', w.client.token(w.client.addUser(), claims))).toBe(200)
})

test('a little clock skew is allowed, and no more', async () => {
  const user = w.client.addUser()
  expect(await me(w, 'client', w.client.token(user, { iat: seconds(10) }))).toBe(200)
  expect(await me(w, 'client', w.client.token(user, { iat: seconds(-99), exp: seconds(-10) }))).toBe(200)
  expect(await me(w, 'client', w.client.token(user, { iat: seconds(-99), exp: seconds(-40) }))).toBe(
    '401 token_expired',
  )
})

test("a remembered token's signature does not vouch for other claims", async () => {
  const [real, other] = [await w.client.token(w.client.addUser()), await w.client.token(w.client.addUser())]
  expect(await me(w, 'client', real)).toBe(200)
  expect(await me(w, 'client', other.replace(/[^.]+$/, real.split('.')[2]))).toBe('401 invalid_token')
})

test('a remembered token still expires', async () => {
  const token = await w.client.token(w.client.addUser(), { exp: seconds(20) })
  expect(await me(w, 'client', token)).toBe(200)
  w.advance(60_000)
  expect(await me(w, 'client', token)).toBe('401 token_expired')
})

test('anonymous users get in only on the client surface, and only when allowed', async () => {
  const open = await w.another({ CLIENT_ALLOW_ANONYMOUS: 'true' })
  const anonymous = { email: '', is_anonymous: true }
  expect((await (await w.signUp('client', anonymous)).get('/me')).outcome).toBe('403 anonymous_not_allowed')
  expect((await (await open.signUp('business', anonymous)).get('/me')).outcome).toBe(
    '403 anonymous_not_allowed',
  )
  expect((await (await open.signUp('client', anonymous)).get('/me')).body).toMatchObject({
    email: null,
    isAnonymous: true,
  })
})

describe('legacy HS256', () => {
  test("passes only with that project's secret set, and the log names the cause", async () => {
    const own = await ownWorld()
    own.client.keys = []
    const token = await own.client.token(own.client.addUser(), {}, legacyKey())
    expect(await me(own, 'client', token)).toBe('500 misconfigured')
    expect(own.logs.join()).toContain('CLIENT_JWT_SECRET is not set')
    expect(await me(await own.another({ BUSINESS_JWT_SECRET: secret }), 'client', token)).toBe(
      '500 misconfigured',
    )
    expect(await me(await own.another({ CLIENT_JWT_SECRET: secret }), 'client', token)).toBe(200)
  })

  test.each(['anon', 'service_role'])('the %s key never passes', async (role) => {
    const instance = await w.another({ CLIENT_JWT_SECRET: secret, CLIENT_JWT_ISSUER: 'supabase' })
    const key = new SignJWT({ iss: 'supabase', ref: 'abc', role, iat: seconds(), exp: seconds(999) })
    expect(
      await me(instance, 'client', key.setProtectedHeader({ alg: 'HS256' }).sign(legacyKey().privateKey)),
    ).toBe('401 invalid_token')
  })
})

test('issuer "none" admits a token with no iss, unless another project shares the key', async () => {
  const own = await ownWorld({ CLIENT_JWT_ISSUER: 'none' })
  const user = own.client.addUser()
  expect(await me(own, 'client', own.client.token(user, { iss: undefined }))).toBe(200)
  expect(await me(own, 'client', own.client.token(user, { iss: 'other' }))).toBe('401 invalid_token')

  own.business.keys = own.client.keys
  expect(await me(await own.another(), 'client', own.business.token(user, { iss: undefined }))).toBe(
    '401 invalid_token',
  )
})

describe('signing keys', () => {
  test('unknown key ids cause one refetch for each cooldown', async () => {
    const own = await ownWorld()
    const user = own.client.addUser()
    const stranger = await createKey()
    const flood = () =>
      times(20, (n) => me(own, 'client', own.client.token(user, {}, { ...stranger, kid: `k${n}` })))
    await me(own, 'client', own.client.token(user))

    expect(new Set([...(await flood()), ...(await flood())])).toEqual(new Set(['401 invalid_token']))
    expect(jwksCalls(own.client)).toBe(2)
    own.advance(30_000)
    await flood()
    expect(jwksCalls(own.client)).toBe(3)
  })

  test('a remembered token is dropped when its key is withdrawn', async () => {
    const own = await ownWorld()
    const ann = await own.signUp('client')
    expect((await ann.get('/me')).outcome).toBe(200)
    own.client.keys = [await createKey()]
    own.advance(5 * 60_000)
    await vi.waitFor(async () => expect((await ann.get('/me')).outcome).toBe('401 invalid_token'), 5000)
  })

  test('while Auth is down, known keys keep working and an unknown one is a 503', async () => {
    const own = await ownWorld()
    const user = own.client.addUser()
    await me(own, 'client', own.client.token(user))
    own.client.fault = () => 500
    own.advance(24 * 3_600_000)
    expect(await me(own, 'client', own.client.token(user))).toBe(200)
    expect(await me(own, 'client', own.client.token(user, {}, await createKey()))).toBe(
      '503 auth_unavailable',
    )
  })

  test.each(['hang', 500, 429, 404])(
    'with no keys and a JWKS that gives %s, the answer is 503 until Auth is back',
    async (fault) => {
      const cold = await w.another()
      const ann = await cold.signUp('client')
      w.client.fault = () => fault
      for (const reply of await times(3, () => ann.get('/me'))) {
        expect([reply.outcome, reply.headers.get('retry-after')]).toEqual([
          '503 auth_unavailable',
          expect.stringMatching(/^[1-5]$/),
        ])
      }
      w.client.fault = undefined
      w.advance(2000)
      expect((await ann.get('/me')).outcome).toBe(200)
    },
  )
})

test.each([
  { scope: 'orders:read' },
  { scope: 'profile orders:read', amr: undefined },
  { scope: ['admin'] },
  { scope: '', client_id: '' },
  { scope: { toString: 1 }, amr: [null, { method: { toString: 1 } }] },
  { amr: [{ method: 'oauth', timestamp: 1 }] },
])("a user's own token with %o is not taken for an OAuth client's", async (claims) => {
  expect(await me(w, 'client', w.client.token(w.client.addUser(), claims))).toBe(200)
})
