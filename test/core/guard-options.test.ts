import { createServerClient } from '@supabase/ssr'
import { Hono } from 'hono'
import { createAuthSync, Problem } from 'supabase-auth-sync/core'
import { describe, expect, onTestFinished, test } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { libraryOf } from '../support/library.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld({
  LOG_LEVEL: 'silent',
  CLIENT_CORS_ORIGINS: 'https://app.example.com',
  BUSINESS_CORS_ORIGINS: '*',
})

function library(settings) {
  const auth = createAuthSync({ env: { ...w.env, ...settings } })
  onTestFinished(auth.close)
  return auth
}

/** Calls a route behind the guard, and gives the user's id, 'guest', or the refusal. */
function behind(options, settings) {
  const app = new Hono().all('/', library(settings).guard(options), (c) =>
    c.json({ id: c.var.user === null ? 'guest' : c.var.user.id }),
  )
  return async ({ token, method, ...headers } = {}) => {
    const response = await app.request('https://api.example.com/', {
      method,
      headers: { ...headers, ...(token && { Authorization: `Bearer ${token}` }) },
    })
    const { id, code } = await response.json()
    return id ?? `${response.status} ${code}`
  }
}

test('a handler gets the claims, and cannot change what the next request sees', async () => {
  const app = new Hono().get('/', library().client, (c) => {
    const before = structuredClone(c.var.claims)
    Reflect.set(c.var.claims, 'tier', 'changed')
    Reflect.set(c.var.claims.app_metadata.providers, 0, 'changed')
    c.var.user.providers.push('changed')
    return c.json({ claims: before, providers: c.var.user.providers })
  })
  const user = w.client.addUser()
  const headers = { Authorization: `Bearer ${await w.client.token(user, { tier: 'gold' })}` }
  for (const _ of [1, 2, 3]) {
    expect(await (await app.request('/', { headers })).json()).toMatchObject({
      claims: { sub: user.id, tier: 'gold', aal: 'aal1', app_metadata: { providers: ['email'] } },
      providers: ['email', 'changed'],
    })
  }
})

test('one route takes both surfaces, each with its own refusals and outages', async () => {
  const call = behind({ scopes: ['business', 'client'] })
  const [staff, ann] = [await w.signUp('business'), await w.signUp('client')]
  w.business.fault = () => 503
  expect([await call({ token: ann.token }), await call({ token: staff.token })]).toEqual([
    ann.id,
    '503 auth_unavailable',
  ])
  w.business.fault = undefined
  await expect.poll(() => call({ token: staff.token }), { timeout: 5000 }).toBe(staff.id)

  await w.hooks.client.signedOut(ann.token)
  const tokens = [ann.token, await w.superadmin.token(w.superadmin.addUser()), 'junk', undefined]
  expect(await Promise.all(tokens.map((token) => call({ token })))).toEqual([
    '401 session_revoked',
    '401 invalid_token',
    '401 invalid_token',
    '401 missing_token',
  ])
  expect(await behind({ scopes: ['client'] })({ token: staff.token })).toBe('401 invalid_token')
})

test('an optional guard makes a guest of whoever has no usable token, but not of an outage', async () => {
  const call = behind({ scopes: ['client'], optional: true })
  const [ann, banned] = [await w.signUp('client'), await w.signUp('client')]
  await w.change(banned, { banned_until: 'infinity' })
  const unusable = [undefined, 'junk', banned.token, await w.client.token(ann.user, { iat: 1, exp: 2 })]
  expect(await Promise.all([ann.token, ...unusable].map((token) => call({ token })))).toEqual([
    ann.id,
    ...Array(4).fill('guest'),
  ])

  const cut = behind(
    { optional: true },
    { DATABASE_URL: `postgres://postgres@127.0.0.1:${await freePort()}/none` },
  )
  expect([await cut({ token: ann.token }), await cut()]).toEqual(['503 database_unavailable', 'guest'])
})

test('aal2 refuses a session that has passed no second factor', async () => {
  const [call, user] = [behind({ aal: 'aal2' }), w.client.addUser()]
  for (const [aal, outcome] of [
    ['aal1', '403 insufficient_aal'],
    [undefined, '403 insufficient_aal'],
    ['aal2', user.id],
  ]) {
    expect(await call({ token: await w.client.token(user, { aal }) })).toBe(outcome)
  }
})

test.each([
  [{ scope: 'client' }],
  [{ scopes: 'client' }],
  [{ scopes: [] }],
  [{ scopes: ['superadmin'] }],
  [{ aal: 2 }],
  [{ aal: 'AAL2' }],
  [{ aal: '' }],
  [{ aal: null }],
  [{ scopes: null }],
  [{ optional: 'false' }],
  [{ cookies: 1 }],
  [{ signedInWithin: '300' }],
  [true],
  [null],
])('the options %j are refused at once', (options) => {
  expect(() => library().guard(options)).toThrow(/Invalid settings/)
})

describe('cookies', () => {
  /** What @supabase/ssr really writes for a session. */
  async function cookieOf(scope, fields, options) {
    const { user, token } = await w.signUp(scope, fields)
    const jar = new Map()
    const supabase = createServerClient(`https://${scope}.supabase.co`, 'sb_publishable_x', {
      ...options,
      global: { fetch: async () => Response.json(user) },
      cookies: {
        getAll: () => [],
        setAll: (cookies) => cookies.map(({ name, value }) => jar.set(name, value)),
      },
    })
    await supabase.auth.setSession({ access_token: token, refresh_token: 'refresh' })
    await expect.poll(() => jar.size).toBeGreaterThan(0)
    return {
      id: user.id,
      token,
      chunks: jar.size,
      cookie: [...jar]
        .map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
        .reverse()
        .join('; '),
    }
  }

  test.each([
    ['base64url', 0, false],
    ['base64url', 1500, true],
    ['raw', 0, false],
    ['raw', 1500, true],
  ])(
    'one in %s with %i more characters (chunked: %s) signs in only where cookies are on',
    async (cookieEncoding, size, chunked) => {
      const { id, cookie, chunks } = await cookieOf(
        'client',
        { user_metadata: { bio: 'ë;'.repeat(size) } },
        { cookieEncoding },
      )
      expect(chunks > 1).toBe(chunked)
      expect(await behind({ cookies: true })({ cookie: `theme=dark; ${cookie}` })).toBe(id)
      expect(await behind({})({ cookie })).toBe('401 missing_token')
    },
  )

  test("each surface finds its own among several, a bearer token wins, and a custom name is the guard's to give", async () => {
    const [staff, ann, bo] = [
      await cookieOf('business'),
      await cookieOf('client'),
      await cookieOf('client', {}, { cookieOptions: { name: 'mine' } }),
    ]
    const cookie = `${staff.cookie}; ${ann.cookie}; ${bo.cookie}`
    expect(await behind({ scopes: ['client'], cookies: true })({ cookie })).toBe(ann.id)
    expect(await behind({ scopes: ['business'], cookies: true })({ cookie })).toBe(staff.id)
    expect(await behind({ cookies: 'mine' })({ cookie })).toBe(bo.id)
    expect(await behind({ cookies: true })({ cookie, token: bo.token, method: 'POST' })).toBe(bo.id)
  })

  test.each([
    'sb-x-auth-token=base64-!',
    'sb-x-auth-token=%7B',
    'sb-x-auth-token.1=abc',
    'sb-x-auth-token=null',
  ])('%s is no token', async (cookie) => {
    expect(await behind({ cookies: true })({ cookie })).toBe('401 missing_token')
  })

  test.each([
    ['client', { origin: 'https://api.example.com' }, true],
    ['client', { 'sec-fetch-site': 'same-origin' }, true],
    ['client', { origin: 'https://app.example.com' }, true],
    ['client', {}, false],
    ['client', { origin: 'null' }, false],
    ['client', { origin: 'http://api.example.com' }, false],
    ['client', { origin: 'https://other.example.com', 'sec-fetch-site': 'same-site' }, false],
    ['client', { method: 'GET', upgrade: 'websocket', origin: 'https://other.example.com' }, false],
    ['business', { origin: 'https://app.example.com' }, false],
    ['business', { origin: '*' }, false],
  ])('a %s write with %j is let in: %s', async (scope, headers, allowed) => {
    const { id, cookie } = await cookieOf(scope)
    expect(await behind({ cookies: true, optional: true })({ method: 'POST', cookie, ...headers })).toBe(
      allowed ? id : '403 forbidden',
    )
  })
})

test('authenticate takes a request, a token or a header, and throws problems', async () => {
  const auth = library()
  const ann = await w.signUp('client')
  const header = `Bearer ${ann.token}`
  for (const source of [
    new Request('https://api.example.com', { headers: { Authorization: header } }),
    ann.token,
    header,
  ]) {
    const { user, sessionId, claims } = await auth.authenticate(source)
    expect([user.id, sessionId]).toEqual([ann.id, claims.session_id])
  }

  const cut = library({ DATABASE_URL: `postgres://postgres@127.0.0.1:${await freePort()}/none` })
  for (const [asking, code] of [
    [() => auth.authenticate(undefined), 'missing_token'],
    [() => auth.authenticate(ann.token, { scopes: ['business'] }), 'invalid_token'],
    [() => auth.authenticate(ann.token, { aal: 'aal2' }), 'insufficient_aal'],
    [() => cut.authenticate(ann.token), 'database_unavailable'],
  ]) {
    const problem = await asking().catch((error) => error)
    expect([problem instanceof Problem, problem.code]).toEqual([true, code])
  }
})

test.each([
  [(auth) => auth.companyRole('Admin'), 'companyRole: least: '],
  [(auth) => auth.companyRole(), 'companyRole: least: '],
  [(auth) => auth.companyRole(['admin']), 'companyRole: least: '],
  [(auth) => auth.companyRole('admin', { param: 'id' }), 'companyRole: param: '],
  [(auth) => auth.companyCustomer({ create: 'false' }), 'companyCustomer: create: '],
  [(auth) => auth.companyCustomer({ params: 'id' }), 'param and create'],
  [(auth) => auth.records.terms.guard(), 'terms.guard: version: '],
  [(auth) => auth.records.grants.guard('entitlement'), 'grants.guard: key: '],
  [(auth) => auth.cors(''), 'cors: '],
  [(auth) => auth.authenticate('', { aal: false }), 'guard: aal: '],
])('%s is refused at once', async (make, cause) => {
  await expect(async () => make(libraryOf(w))).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringContaining(cause),
  })
})
