import { expect, test, vi } from 'vitest'
import { address, ownWorld, times, useWorld } from '../support/world.ts'

const w = useWorld()
const tally = (replies) =>
  Object.fromEntries(
    [...Map.groupBy(replies, ({ outcome }) => outcome)].map(([outcome, all]) => [outcome, all.length]),
  )

test("a caller's requests take turns, and past a hundred waiting they get 429", async () => {
  const patient = await w.another({
    DATABASE_URL: `${w.env.DATABASE_URL}?lock_timeout=30s&query_timeout=30&queue_timeout=29`,
  })
  const [ann, bo] = [await patient.signUp('client'), await patient.signUp('client')]
  await ann.get('/me')
  const replies = []
  const { all } = await w.sql.begin(async (tx) => {
    await tx`select from users.users where id = ${ann.id} for update`
    const all = times(110, async () => replies.push(await ann.patch('/me', { globalName: 'Ann' })))
    await vi.waitFor(() => expect(tally(replies)).toEqual({ '429 rate_limited': 6 }), 20_000)
    expect([replies[0].headers.get('retry-after'), replies[0].body.detail]).toEqual([
      '1',
      expect.stringContaining('100'),
    ])
    await vi.waitFor(async () =>
      expect(
        await w.sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`,
      ).toHaveLength(1),
    )
    expect([(await ann.get('/me')).outcome, (await bo.patch('/me', { globalName: 'Bo' })).outcome]).toEqual([
      200, 200,
    ])
    return { all }
  })
  await all
  expect(tally(replies)).toEqual({ 200: 104, '429 rate_limited': 6 })
})

test("RATE_LIMIT_PER_MINUTE counts each caller's writes, searches and exports, and nothing else", async () => {
  const limited = await ownWorld({ RATE_LIMIT_PER_MINUTE: '4' })
  const { owner, path } = await limited.company()
  const costly = [
    () => owner.get(`${path}/customers?search=a`),
    () => owner.get(`${path}/customers/export`),
    () => owner.get('/me/export'),
  ]
  for (const send of costly) expect((await send()).outcome).toBe(200)
  for (const send of [...costly, () => owner.patch('/me', {})]) {
    const { outcome, body, headers } = await send()
    expect([outcome, body.detail]).toEqual(['429 rate_limited', expect.stringContaining('4 writes')])
    expect(Number(headers.get('retry-after'))).toBeGreaterThan(30)
  }
  expect([
    (await owner.get(`${path}/customers`)).outcome,
    (await (await limited.signUp('business')).patch('/me', {})).outcome,
  ]).toEqual([200, 200])
  expect(tally(await times(5, () => limited.admin.get('/users?search=a')))).toEqual({
    200: 4,
    '429 rate_limited': 1,
  })
  limited.advance(60_000)
  expect((await owner.patch('/me', {})).outcome).toBe(200)
})

test('every search takes twelve different words, and names that limit', async () => {
  const { owner, path } = await w.company()
  for (const [caller, list] of [
    [owner, `${path}/customers`],
    [owner, `${path}/customers/export`],
    [owner, '/profiles'],
    [w.admin, '/users'],
    [w.admin, '/companies'],
    [w.admin, '/customers'],
  ]) {
    const search = (words) => caller.get(`${list}?search=${[...words].join('+')}`)
    expect([(await search('abcdefghijkl')).outcome, (await search('a'.repeat(120))).outcome]).toEqual([
      200, 200,
    ])
    expect((await search('abcdefghijklm')).body.errors).toEqual([
      { field: 'search', message: expect.stringContaining('12') },
    ])
  }
})

test('an export that would be too long is refused by name, and an operator can still see the user', async () => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  await w.sql`insert into auth_sync.event (type, actor_type, user_id) select 'user.updated', 'system', ${ann.id} from generate_series(1, 50000)`
  expect((await ann.get('/me/export')).body).toMatchObject({
    code: 'too_large',
    detail: expect.stringMatching(/50,000.*"events"/),
  })
  expect((await w.admin.get(`/users/${ann.id}`)).outcome).toBe(200)
})

test('a user accepts at most a thousand versions of the terms', async () => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  await w.sql`insert into users.terms_acceptance (user_id, version) select ${ann.id}, n from generate_series(1, 999) as n`
  const accept = (version) => ann.post('/me/terms', { version })
  expect([
    (await accept('last')).outcome,
    (await accept('last')).outcome,
    (await accept('more')).body.detail,
  ]).toEqual([201, 200, expect.stringContaining('1,000')])
})

test('an import finds its customer although thousands share their phone', async () => {
  const [company, email] = [await w.company(), address()]
  await w.sql`insert into companies.company_customer (company_id, name, phone) select ${company.id}, 'Guest ' || n, '5550100' from generate_series(1, 5100) as n`
  await company.add({ name: 'Ann', email, phone: '5550100' })
  expect((await company.import(`name,email,phone\nAnn,${email},5550100`)).body).toMatchObject({
    created: 0,
    unchanged: 1,
  })
})

test('a token over 16 KB is told so', async () => {
  const ann = await w.signUp('client', { user_metadata: { notes: 'x'.repeat(17_000) } })
  expect((await ann.get('/me')).body).toMatchObject({
    code: 'invalid_token',
    detail: expect.stringContaining('16 KB'),
  })
})

test.each([
  ['at once', undefined],
  ['while Auth answers 429', 429],
  ['while Auth is down', 503],
])('forged tokens %s get 401, and cause few calls to Auth', async (_, status) => {
  const own = await ownWorld({ CLIENT_JWT_SECRET: 'a'.repeat(32) })
  await (await own.signUp('client')).get('/me')
  own.client.fault = () => status
  const [before, key] = [
    own.client.calls.length,
    { alg: 'HS256', kid: 'legacy', privateKey: new TextEncoder().encode('b'.repeat(32)) },
  ]
  const tokens = await times(105, () => own.client.token(own.client.addUser(), {}, key))
  const replies = await times(100, (n) => own.as('client', tokens[n]).get('/me'))
  for (const token of tokens.slice(100)) replies.push(await own.as('client', token).get('/me'))
  expect([tally(replies), own.client.calls.length - before]).toEqual([{ '401 invalid_token': 105 }, 1])
})

test('forged tokens do not each poll a project that is not on record yet', async () => {
  const own = await ownWorld()
  const ann = await own.signUp('client')
  await own.sql`insert into users.users (id, email, scope) values (${ann.id}, '', 'client')`
  own.client.fault = (call) => call.includes('/admin/') && 429
  const replies = await times(50, () => own.as('client', `${ann.token.slice(0, -8)}AAAAAAAA`).get('/me'))
  expect(tally(replies)).toEqual({ '401 invalid_token': 50 })
  expect(own.client.calls.length).toBeLessThan(5)
})
