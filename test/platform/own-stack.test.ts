import { Hono } from 'hono'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { freePort, listen } from '../../dev/listen.ts'
import * as core from '../../src/core.ts'
import { createAuthSync } from '../../src/index.ts'
import { cli } from '../support/commands.ts'
import { PNG } from '../support/files.ts'
import { useWorld } from '../support/world.ts'

// How the library fits into an app's own logging, Supabase clients, CORS and proxies.

const w = useWorld()
const bearer = ({ token }) => ({ Authorization: `Bearer ${token}` })
const cookieOf = ({ token }) =>
  `sb-ref-auth-token=${encodeURIComponent(JSON.stringify({ access_token: token }))}`
const codeOf = (asking) =>
  asking.then(
    () => 'ok',
    ({ code }) => code,
  )

function library(env = {}, options = {}, create = createAuthSync) {
  const lines = []
  const logger = Object.fromEntries(
    ['debug', 'info', 'warn', 'error'].map((level) => [
      level,
      (fields, message) => lines.push({ level, message, ...fields }),
    ]),
  )
  const errors = []
  const auth = create({
    env: { ...w.env, ...env },
    logger,
    onError: (error, context) => errors.push({ error, context }),
    ...options,
  })
  onTestFinished(auth.close)
  const app = new Hono()
    .use(auth.cors('client'))
    .route('/', auth.routes)
    .get('/hello', auth.client, (c) => c.text('Hi'))
  return { auth, app, lines, errors }
}

describe("an app's logger and onError", () => {
  const traceparent = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01'

  test('get a 500 with its original error, which the log does not repeat', async () => {
    const { app, lines, errors } = library()
    await w.alter(
      `create function refuse() returns trigger language plpgsql as $$ begin raise 'no %', new.email; end $$;
       create trigger refuse before insert on users.users for each row execute function refuse()`,
      'drop function refuse cascade',
    )
    const ann = await w.signUp('client')
    const response = await app.request('/hello', { headers: { ...bearer(ann), traceparent } })
    const context = {
      during: 'request',
      route: '/hello',
      status: 500,
      traceparent,
      requestId: response.headers.get('x-request-id'),
    }
    expect(errors).toMatchObject([{ error: { message: `no ${ann.user.email}` }, context }])
    expect(lines).toMatchObject([{ level: 'error', message: 'request failed', ...context }])

    await app.request('/webhooks/client', { method: 'POST', headers: { traceparent }, body: '{}' })
    await app.request('/hello', { headers: { traceparent: ann.user.email } })
    expect([errors.length, lines.slice(1).map((line) => line.traceparent)]).toEqual([
      1,
      [traceparent, undefined],
    ])
    expect(JSON.stringify(lines)).not.toContain('@')
  })

  test('get a 503 of a guard and of authenticate', async () => {
    const { auth, app, errors } = library({
      DATABASE_URL: `postgres://postgres@127.0.0.1:${await freePort()}/none`,
    })
    const ann = await w.signUp('client')
    expect([
      (await app.request('/hello', { headers: bearer(ann) })).status,
      await codeOf(auth.authenticate(ann.token)),
    ]).toEqual([503, 'database_unavailable'])
    expect(errors.map(({ error }) => (error.cause ?? error).code)).toEqual(['ECONNREFUSED', 'ECONNREFUSED'])
    await expect(auth.runSchedule()).rejects.toThrow('Scheduled work failed')
  })

  test('get a failed subscriber and a failed chore', async () => {
    const [subscriberError, choreError] = [new Error('ann@example.com'), new Error('bo@example.com')]
    const features = [{ name: 'toy', chores: { tidy: () => Promise.reject(choreError) } }]
    const { auth, lines, errors } = library({}, { features }, core.createAuthSync)
    auth.subscribe('crm', () => Promise.reject(subscriberError))
    await auth.migrate()
    await (await w.signUp('client')).get('/me')
    await auth.runSchedule()
    expect(errors.find(({ error }) => error === subscriberError).context).toMatchObject({
      during: 'subscriber',
      subscriber: 'crm',
      eventId: expect.any(String),
    })
    expect(errors.find(({ error }) => error === choreError).context).toMatchObject({
      during: 'chore',
      chore: 'tidy',
    })
    expect(JSON.stringify(lines)).not.toContain('@example')
  })

  test('an onError that fails changes no answer, and a logger of another shape is refused', async () => {
    const { app, lines } = library(
      { DATABASE_URL: `${w.env.DATABASE_URL}_missing` },
      { onError: () => Promise.reject(new Error('Down')) },
    )
    expect((await app.request('/hello', { headers: bearer(await w.signUp('client')) })).status).toBe(500)
    await vi.waitFor(() => expect(lines.at(-1).message).toBe('onError failed'))
    expect(() => library({}, { logger: { log() {} } })).toThrow('logger must have')
  })
})

describe('supabase-js in a handler', () => {
  /** The client project, behind a gateway that answers the Data API with the credentials that it got. */
  async function withDataApi(
    env = { CLIENT_SUPABASE_PUBLISHABLE_KEY: 'sb_publishable_key' },
    answer = undefined,
  ) {
    const { url, close } = await listen(
      ({ method, url, headers }) =>
        answer?.({ method, url, headers }) ??
        (url.includes('/rest/v1/')
          ? Response.json([{ apikey: headers.get('apikey'), authorization: headers.get('authorization') }])
          : fetch(w.client.url + new URL(url).pathname, { headers: { apikey: headers.get('apikey') } })),
    )
    onTestFinished(close)
    await w.sql`delete from auth_sync.project`
    return library({ CLIENT_SUPABASE_URL: url, CLIENT_JWT_ISSUER: `${w.client.url}/auth/v1`, ...env })
  }
  const sent = async (client) => (await client.from('notes').select()).data[0]

  test('acts as the caller, by bearer, by cookie and from authenticate', async () => {
    const { auth } = await withDataApi()
    const app = new Hono().get('/', auth.guard({ cookies: true }), async (c) =>
      c.json(await sent(auth.supabase(c))),
    )
    for (const person of [await w.signUp('client'), await w.signUp('client')]) {
      const expected = { apikey: 'sb_publishable_key', authorization: `Bearer ${person.token}` }
      for (const headers of [bearer(person), { cookie: cookieOf(person) }])
        expect(await (await app.request('/', { headers })).json()).toEqual(expected)
      const caller = await auth.authenticate(person.token)
      expect(await sent(auth.supabase(caller))).toEqual(expected)
      expect(JSON.stringify(caller)).not.toContain(person.token)
    }
    expect((await sent(auth.supabaseAdmin('client'))).apikey).toBe(w.client.secretKey)
  })

  test("gives Realtime and Auth the caller's token too", async () => {
    const seen = []
    const { auth } = await withDataApi(undefined, ({ method, url, headers }) => {
      if (method === 'GET') return
      seen.push([new URL(url).pathname.split('/')[1], headers.get('authorization')])
      return Response.json({}, { status: method === 'PUT' ? 200 : 202 })
    })
    const { token } = await w.signUp('client')
    const caller = await auth.authenticate(token)
    await auth.supabase(caller).channel('room').httpSend('hello', {})
    expect((await auth.supabase(caller).auth.updateUser({ data: { locale: 'de' } })).error).toBeNull()
    expect(seen).toEqual([
      ['realtime', `Bearer ${token}`],
      ['auth', `Bearer ${token}`],
    ])
  })

  test('names a missing key, and a missing caller', async () => {
    const { auth } = await withDataApi({})
    const caller = await auth.authenticate((await w.signUp('client')).token)
    expect(() => auth.supabase(caller)).toThrow('CLIENT_SUPABASE_PUBLISHABLE_KEY')
    expect(() => auth.supabase({ var: { user: null, claims: null } })).toThrow('behind a guard')
  })
})

test.each([
  ['a sign-in of a moment ago', (now) => [{ method: 'password', timestamp: now - 10 }], 'ok'],
  [
    'an old sign-in with a new token',
    (now) => [{ method: 'password', timestamp: now - 400 }],
    'recent_sign_in_needed',
  ],
  [
    'an old sign-in with a new second factor',
    (now) => [
      { method: 'totp', timestamp: now },
      { method: 'password', timestamp: now - 400 },
    ],
    'recent_sign_in_needed',
  ],
  ['a token with no amr', () => undefined, 'recent_sign_in_needed'],
  ['a token whose amr has no times', () => ['password'], 'recent_sign_in_needed'],
])('signedInWithin: %s', async (_, amr, code) => {
  const token = await w.client.token(w.client.addUser(), { amr: amr(Math.floor(Date.now() / 1000)) })
  const { auth } = library()
  const app = new Hono().get('/', auth.guard({ signedInWithin: 300, optional: true }), (c) =>
    c.json({ code: 'ok' }),
  )
  const response = await app.request('/', { headers: bearer({ token }) })
  expect([response.status, (await response.json()).code]).toEqual([code === 'ok' ? 200 : 403, code])
})

test.each([
  ['https://pr-7.preview.example.com', true],
  ['https://a.b.preview.example.com', true],
  ['https://preview.example.com', false],
  ['https://evilpreview.example.com', false],
  ['http://pr-7.preview.example.com', false],
  ['https://pr-7.preview.example.com:8443', false],
  ['https://pr-7.preview.example.com.evil.test', false],
])(
  "https://*.preview.example.com allows %s: %s, on our routes, the app's own and for cookies",
  async (origin, isAllowed) => {
    const { auth, app } = library({ CLIENT_CORS_ORIGINS: 'https://*.preview.example.com' })
    for (const path of ['/api/client/me', '/hello'])
      for (const method of ['OPTIONS', 'GET']) {
        const response = await app.request(path, { method, headers: { origin } })
        expect(response.headers.get('access-control-allow-origin')).toBe(isAllowed ? origin : null)
      }
    const headers = { origin, cookie: cookieOf(await w.signUp('client')), 'sec-fetch-site': 'same-site' }
    expect(
      await codeOf(
        auth.authenticate(new Request('https://api.example.com', { method: 'POST', headers }), {
          cookies: true,
        }),
      ),
    ).toBe(isAllowed ? 'ok' : 'forbidden')
  },
)

test.each(['https://*.com', 'https://*', 'https://pr-*.example.com', '*.example.com'])(
  'the origin %s is refused',
  (CLIENT_CORS_ORIGINS) => {
    expect(() => library({ CLIENT_CORS_ORIGINS })).toThrow('https://*.example.com')
  },
)

test.each([
  [{ origin: 'http://app.example', 'sec-fetch-site': 'cross-site' }, 'forbidden'],
  [{ origin: 'http://app.example', 'x-forwarded-proto': 'https' }, 'forbidden'],
  [{ origin: 'https://other.example' }, 'forbidden'],
  [{ origin: 'https://app.example', 'x-forwarded-proto': 'https' }, 'ok'],
  [{ origin: 'https://app.example', 'sec-fetch-site': 'same-origin' }, 'ok'],
])('a write by cookie with %j is %s, as a request and as bare headers', async (sent, code) => {
  const { auth } = library()
  const headers = new Headers({ ...sent, host: 'app.example', cookie: cookieOf(await w.signUp('client')) })
  for (const source of [new Request('http://app.example/', { method: 'POST', headers }), headers])
    expect(await codeOf(auth.authenticate(source, { cookies: true }))).toBe(code)
})

test.each([
  ['203.0.113.7:51234', '203.0.113.7'],
  ['[2001:db8::1]:51234', '2001:db8::1'],
  ['[2001:db8::1]', '2001:db8::1'],
  ['2001:db8::1', '2001:db8::1'],
])('X-Forwarded-For: %s is stored as %s', async (forwarded, ip) => {
  const ann = await (await w.another({ TRUSTED_PROXY_HOPS: '1' })).signUp('client')
  expect((await ann.get('/me/sessions', undefined, { 'X-Forwarded-For': forwarded })).body.items[0].ip).toBe(
    ip,
  )
})

test("browsers are given a project's public URL", async () => {
  const url = 'https://supabase.example.com'
  const service = await w.another({
    CLIENT_SUPABASE_PUBLIC_URL: url,
    SUPERADMIN_SUPABASE_PUBLIC_URL: url,
    SUPERADMIN_SUPABASE_PUBLISHABLE_KEY: 'sb_publishable_key',
  })
  expect((await (await service.signUp('client')).put('/me/avatar', PNG)).body.avatarUrl).toMatch(
    `${url}/storage/v1/object/public/`,
  )
  expect((await service.root.get('/admin/config.json')).body.auth.url).toBe(url)
})

test.each([
  [() => 503, /client: Storage does not answer/],
  [() => Response.json({ public: false }), /client: .* is private.*\n.*Make it public/],
  [
    () => Response.json({ statusCode: '404', message: 'Bucket not found' }, { status: 400 }),
    /no Storage bucket "avatars"; create it/,
  ],
])('doctor tells the faults of Storage apart (%#)', async (answer, told) => {
  w.client.fault = (call) => call.includes('/storage/') && answer()
  expect((await cli(['doctor'], w.env)).output).toMatch(told)
})
