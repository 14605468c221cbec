import { expect, test } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { dump } from '../support/database.ts'
import { request } from '../support/http.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld({ CLIENT_CORS_ORIGINS: 'https://app.example.com', LOG_LEVEL: 'debug' })
const asJson = { 'Content-Type': 'application/json' }

test.each([
  ['a read-only field', { email: 'x@example.com' }, undefined, '400 invalid_request', 'email'],
  ['a long name', { globalName: 'x'.repeat(256) }, undefined, '400 invalid_request', 'globalName'],
  ['a NUL', { globalName: 'a\0b' }, undefined, '400 invalid_request', 'globalName'],
  [
    'a script as an avatar',
    { avatarUrl: 'javascript:alert(1)' },
    undefined,
    '400 invalid_request',
    'avatarUrl',
  ],
  ['broken JSON', '{"globalName":', asJson, '400 invalid_request', undefined],
  [
    'another media type',
    'globalName=x',
    { 'Content-Type': 'text/plain' },
    '415 unsupported_media_type',
    undefined,
  ],
  ['over 64 KB', { globalName: 'x'.repeat(65_536) }, undefined, '413 too_large', undefined],
])('%s gets a clear error and changes nothing', async (_, body, headers, outcome, field) => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  const before = await dump(w.sql)
  const reply = await ann.patch('/me', body, headers)
  expect([reply.outcome, reply.body.errors?.[0].field]).toEqual([outcome, field])
  expect(await dump(w.sql)).toBe(before)
})

test('an unknown route is a problem too', async () => {
  expect((await w.root.get('/nowhere')).outcome).toBe('404 not_found')
})

test("a proxy's request id is kept only when it is safe to log", async () => {
  const idFor = async (id) =>
    (await w.root.get('/healthz', undefined, { 'X-Request-Id': id })).headers.get('x-request-id')
  expect(await idFor('edge-123')).toBe('edge-123')
  expect(await idFor('ann@example.com')).toMatch(/^[\da-f-]{36}$/)
})

test('CORS is set for each surface, and covers refusals', async () => {
  async function allowed(method, scope, Origin) {
    const headers = { Origin, 'Access-Control-Request-Method': 'PATCH' }
    const reply = await request(`${w.url}/api/${scope}/me`, { method, headers })
    return [reply.status, reply.headers.get('access-control-allow-origin')]
  }
  expect(await allowed('OPTIONS', 'client', 'https://app.example.com')).toEqual([
    204,
    'https://app.example.com',
  ])
  expect(await allowed('GET', 'client', 'https://app.example.com')).toEqual([401, 'https://app.example.com'])
  expect(await allowed('GET', 'client', 'https://other.example.com')).toEqual([401, null])
  expect(await allowed('GET', 'business', 'https://app.example.com')).toEqual([401, null])
})

test('an unreachable database is a 503, and the process still counts as alive', async () => {
  const cut = await w.another({ DATABASE_URL: `postgres://postgres@127.0.0.1:${await freePort()}/none` })
  const ann = await cut.signUp('client')
  const replies = await Promise.all([
    ann.get('/me'),
    cut.hooks.client.deleted(ann.user),
    cut.root.get('/readyz'),
  ])
  expect(replies.map((reply) => reply.outcome)).toEqual(Array(3).fill('503 database_unavailable'))
  expect((await cut.root.get('/healthz')).outcome).toBe(200)
})

test('logs are JSON and hold no token, secret or email, even when a query fails', async () => {
  const company = await w.company()
  const customers = `${company.path}/customers`
  const customer = { name: 'Ann', email: 'private@example.com' }
  await w.sql`create unique index one_each on companies.company_customer (email)`
  await company.add(customer)
  expect((await company.owner.post(customers, customer)).outcome).toBe('409 conflict')

  await w.sql`alter table companies.company_customer add check (email::int > 0) not valid`
  expect((await company.owner.post(customers, customer)).outcome).toBe('500 internal_error')
  await company.owner.get(`${customers}/private@example.com?search=private@example.com`)
  await w.as('client', company.owner.token).get('/me')

  expect(w.logs.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ level: 'error', reason: '22P02' }),
  )
  expect(w.logs.join()).not.toMatch(/@example|eyJ|sb_secret|whsec_/)
})
