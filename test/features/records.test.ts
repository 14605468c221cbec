import { readdirSync, readFileSync } from 'node:fs'
import { Hono } from 'hono'
import { createAuthSync, Problem } from 'supabase-auth-sync'
import { describe, expect, onTestFinished, test } from 'vitest'
import { dump } from '../support/database.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld()
const outcomes = (replies) => replies.map((reply) => reply.outcome).sort()

async function known(scope = 'client') {
  const person = await w.signUp(scope)
  await person.get('/me')
  const path = `/users/${person.id}`
  return {
    ...person,
    path,
    entry: (amount, idempotencyKey = crypto.randomUUID(), ledger = 'credit') =>
      w.admin.post(`${path}/ledgers/${ledger}/entries`, { amount, idempotencyKey }),
    balances: async () => (await person.get('/me/balances')).body.items,
    code: async () => (await person.get('/me/referral')).body.code,
    names: (code) => person.post('/me/referral', { code }),
    events: async (prefix) => (await w.eventsOf(person.id)).filter((type) => type.startsWith(prefix)),
  }
}

function library(options) {
  const auth = createAuthSync({ env: { ...w.env, LOG_LEVEL: 'silent' }, ...options })
  onTestFinished(auth.close)
  return auth
}

async function through(auth, guard, { token }) {
  const app = new Hono().get('/', auth.client, guard, (c) => c.json({ code: 'in' }))
  return (await (await app.request('/', { headers: { Authorization: `Bearer ${token}` } })).json()).code
}

test('a version of the terms is recorded once, and the guard asks for it', async () => {
  const [ann, auth] = [await known(), library()]
  const guard = auth.records.terms.guard('2026-12')
  await ann.post('/me/terms', { version: '2026-01' })
  expect(await through(auth, guard, ann)).toBe('terms_not_accepted')

  const replies = await times(5, () =>
    ann.post('/me/terms', { version: '2026-12', flow: 'checkout' }, { 'User-Agent': 'Phone/1' }),
  )
  expect(outcomes(replies)).toEqual([200, 200, 200, 200, 201])
  expect((await ann.get('/me/terms')).body.items).toMatchObject([
    { version: '2026-01', flow: null },
    { version: '2026-12', flow: 'checkout', surface: 'client', ip: '127.0.0.1', userAgent: 'Phone/1' },
  ])
  expect([await through(auth, guard, ann), (await ann.events('terms')).length]).toEqual(['in', 2])
})

test('a grant gates a route until it is revoked, and keeps its history', async () => {
  const [ann, auth] = [await known(), library()]
  const operator = w.superadmin.addUser({ app_metadata: { permissions: ['users:manage'] } })
  const asOperator = w.as('admin', await w.superadmin.token(operator))
  const key = 'Pro plan / 100% ✓'
  const [guard, path] = [
    auth.records.grants.guard('entitlement', key),
    `${ann.path}/grants/entitlement/${encodeURIComponent(key)}`,
  ]

  await auth.records.grants.add(ann.id, 'role', key)
  expect(await through(auth, guard, ann)).toBe('forbidden')
  expect(outcomes(await times(5, () => asOperator.put(path)))).toEqual(Array(5).fill(200))
  expect(await through(auth, guard, ann)).toBe('in')

  await times(3, () => w.admin.delete(path))
  expect(await through(auth, guard, ann)).toBe('forbidden')
  expect((await ann.get('/me/grants')).body.items).toMatchObject([{ kind: 'role', key }])
  await w.admin.put(path)
  expect((await w.admin.get(ann.path)).body.records.grants).toMatchObject([
    { kind: 'role', grantedBy: { type: 'app' } },
    { grantedBy: { type: 'operator', id: operator.id }, revokedAt: expect.any(String) },
    { grantedBy: { type: 'api_key' }, revokedAt: null },
  ])
  expect(await ann.events('grant')).toEqual(['grant.added', 'grant.added', 'grant.revoked', 'grant.added'])
  expect(JSON.stringify((await ann.get('/me/export')).body)).not.toContain(operator.id)
})

test('an external id belongs to one user in each system', async () => {
  const people = await times(4, () => known())
  const set = (person, system, value) => w.admin.put(`${person.path}/external-ids/${system}`, { value })
  const holder = async (path) => (await w.admin.get(`/external-ids/${path}`)).body.id

  const replies = await times(4, (n) => set(people[n], 'stripe', 'cus/1'))
  expect(outcomes(replies)).toEqual([200, ...Array(3).fill('409 external_id_taken')])
  const winner = people[replies.findIndex((reply) => reply.status === 200)]
  const other = people.find((person) => person !== winner)
  await set(other, 'legacy', 'cus/1')
  expect([await holder('stripe/cus%2F1'), await holder('legacy/cus%2F1')]).toEqual([winner.id, other.id])

  await set(winner, 'stripe', 'cus/1')
  await set(winner, 'stripe', 'cus_2')
  expect(await holder('stripe/cus%2F1')).toBeUndefined()
  await w.admin.delete(`${winner.path}/external-ids/stripe`)
  expect(await holder('stripe/cus_2')).toBeUndefined()
  expect(await winner.events('external')).toEqual([
    'external_id.set',
    'external_id.set',
    'external_id.removed',
  ])
})

describe('balances', () => {
  test('are exact, and never cross ledgers', async () => {
    const ann = await known()
    for (const amount of ['0.1', '0.20', '9999999.99', '-0.3'])
      expect((await ann.entry(amount)).outcome).toBe(201)
    expect((await ann.entry('-1', undefined, 'points')).outcome).toBe('409 insufficient_balance')
    expect(await ann.balances()).toEqual([
      { ledger: 'credit', available: '9999999.99', earned: '10000000.29', used: '0.30' },
    ])
  })

  test.each([12.5, '0', '-0.00', '1.234', '10000000.00', '1e3', '1,50', 'NaN'])(
    'refuse the amount %j',
    async (amount) => {
      expect((await (await known()).entry(amount)).outcome).toBe('400 invalid_request')
    },
  )

  test('count a repeated key once, and refuse it with another amount', async () => {
    const ann = await known()
    const replies = await times(6, (n) => ann.entry(n % 2 ? '12.5' : '12.50', 'order-1'))
    expect([outcomes(replies), new Set(replies.map((reply) => reply.body.id)).size]).toEqual([
      [...Array(5).fill(200), 201],
      1,
    ])
    expect((await ann.entry('12.51', 'order-1')).outcome).toBe('409 idempotency_conflict')

    await ann.entry('-12.50', 'spend-1')
    expect((await ann.entry('-12.50', 'spend-1')).outcome).toBe(200)
    expect([await ann.balances(), (await ann.events('ledger')).length]).toMatchObject([
      [{ available: '0.00', earned: '12.50' }],
      2,
    ])
  })

  test('are not overdrawn by concurrent requests on two instances', async () => {
    const [ann, other] = [await known(), await w.another()]
    await ann.entry('100')
    const replies = await times(20, (n) =>
      (n % 2 ? w : other).admin.post(`${ann.path}/ledgers/credit/entries`, {
        amount: '-30',
        idempotencyKey: `k${n}`,
      }),
    )
    expect(outcomes(replies)).toEqual([...Array(3).fill(201), ...Array(17).fill('409 insufficient_balance')])
    expect(await ann.balances()).toMatchObject([{ available: '10.00' }])
  })

  test('are ranked and given levels by what was earned', async () => {
    const people = await times(3, () => known())
    for (const [n, amount] of ['99.99', '1000', '100'].entries()) await people[n].entry(amount, 'k', 'stars')
    await people[1].entry('-999', 'spend', 'stars')

    const first = (await w.admin.get('/ledgers/stars/leaderboard?limit=2')).body
    const rest = (await w.admin.get(`/ledgers/stars/leaderboard?cursor=${first.nextCursor}`)).body
    expect([...first.items, ...rest.items].map((item) => item.userId)).toEqual(
      [1, 2, 0].map((n) => people[n].id),
    )

    const auth = library({ levels: { stars: { gold: 1000, silver: 100 } } })
    expect((await auth.records.balances.leaderboard('stars')).items.map((item) => item.level)).toEqual([
      'gold',
      'silver',
      null,
    ])
    const own = await auth.routes.request('/api/client/me/balances', {
      headers: { Authorization: `Bearer ${people[1].token}` },
    })
    expect((await own.json()).items).toMatchObject([{ available: '1.00', level: 'gold' }])
  })
})

describe('referrals', () => {
  test('are named once, within the scope, and counted', async () => {
    const [ann, bo, cy, staff] = [await known(), await known(), await known(), await known('business')]
    const codes = await times(4, ann.code)
    expect(new Set(codes).size).toBe(1)

    expect((await staff.names(codes[0])).outcome).toBe('404 not_found')
    expect((await ann.names(codes[0])).outcome).toBe('409 referral_cycle')
    for (const _ of [1, 2]) expect((await bo.names(codes[0].toLowerCase())).outcome).toBe(200)
    await cy.names(await bo.code())
    expect((await cy.names(codes[0])).outcome).toBe('409 already_referred')
    expect((await ann.names(await cy.code())).outcome).toBe('409 referral_cycle')
    expect((await ann.get('/me/referral')).body).toMatchObject({
      referredAt: null,
      directCount: 1,
      totalCount: 2,
    })
    expect(await bo.events('referral')).toEqual(['referral.code_created', 'referral.made'])

    await bo.delete('/me')
    expect((await cy.names(codes[0])).outcome).toBe('409 already_referred')
  })

  test.each([2, 3, 5])('do not close a cycle when %i users name each other at once', async (size) => {
    for (let round = 0; round < 5; round++) {
      const ring = await times(size, () => known())
      const codes = await times(size, (n) => ring[n].code())
      const replies = await times(size, (n) => ring[n].names(codes[(n + 1) % size]))
      expect(outcomes(replies)).toEqual([...Array(size - 1).fill(200), '409 referral_cycle'])
    }
  })
})

test.each(['removed', 'blocked'])(
  'records made from the library are exported, and go with a user whose row is %s',
  async (fate) => {
    const [ann, bo, { records }] = [await known(), await known(), library()]
    await records.terms.accept(ann.id, { version: 'secret-version' })
    await records.grants.add(ann.id, 'role', 'secret-key')
    await records.externalIds.set(ann.id, 'stripe', 'secret-value')
    await records.balances.addEntry(ann.id, 'credit', { amount: '5', idempotencyKey: 'secret-order' })
    const { code } = await records.referrals.nameReferrer(ann.id, (await records.referrals.get(bo.id)).code)
    expect(await records.externalIds.findUserId('stripe', 'secret-value')).toBe(ann.id)
    await expect(
      records.balances.addEntry(ann.id, 'credit', { amount: '1.999', idempotencyKey: 'k' }),
    ).rejects.toBeInstanceOf(Problem)

    expect((await ann.get('/me/export')).body.records).toMatchObject({
      terms: [{ version: 'secret-version' }],
      grants: [{ key: 'secret-key' }],
      externalIds: [{ value: 'secret-value' }],
      balances: [{ available: '5.00' }],
      ledgerEntries: [{ amount: '5.00' }],
      referral: { code },
    })

    if (fate === 'blocked') {
      await w.sql`create table orders (user_id uuid references users.users)`
      await w.sql`insert into orders values (${ann.id})`
    }
    await ann.delete('/me')
    const traces = new RegExp(`secret-|${code}|users.balance \\(${ann.id}`)
    // Only the event keeps the external id, so that the app can erase the user in that system.
    expect((await dump(w.sql)).split('\n').filter((row) => traces.test(row) && row.includes(ann.id))).toEqual(
      [
        expect.stringMatching(
          /^auth_sync.event .*user.deleted.*"\{""externalIds"": \{""stripe"": ""secret-value""\}/,
        ),
      ],
    )
    await w.sql`update auth_sync.event set data = data - 'externalIds' where type = 'user.deleted'`
    expect(await dump(w.sql)).not.toMatch(traces)
    expect((await ann.entry('1')).outcome).toBe('404 not_found')
  },
)

test('only the files that put the app together import the records', () => {
  const importers = readdirSync('src', { recursive: true }).filter(
    (path) =>
      path.endsWith('.ts') &&
      !/^(records|console)\//.test(path) &&
      /from '[./]+\/records\//.test(readFileSync(`src/${path}`, 'utf8')),
  )
  expect(importers.sort()).toEqual(['features/index.ts'])
})
