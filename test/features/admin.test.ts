import { decodeJwt } from 'jose'
import { describe, expect, test, vi } from 'vitest'
import { createApp } from '../../src/core/app.ts'
import { runChores } from '../../src/core/schedule.ts'
import { dump } from '../support/database.ts'
import { FOR_LONG } from '../support/dates.ts'
import { address, ownWorld, times, useWorld } from '../support/world.ts'

const w = useWorld()

async function operatorWith(...permissions) {
  const user = w.superadmin.addUser({ app_metadata: { permissions } })
  return { user, ...w.as('admin', await w.superadmin.token(user)) }
}

async function known(scope = 'client', fields = {}) {
  const person = await w.signUp(scope, fields)
  await person.get('/me')
  return { ...person, path: `/users/${person.id}` }
}

describe('access', () => {
  test('every route refuses strangers, and every change refuses a reader', async () => {
    const routes = createApp(w.services).routes.filter(
      ({ method, path }) => method !== 'ALL' && path.startsWith('/api/admin'),
    )
    const posing = w.superadmin.addUser({ user_metadata: { permissions: ['users:manage'] } })
    const staff = await known('business', { app_metadata: { permissions: ['users:manage'] } })
    const [bare, reader] = [w.as('admin', await w.superadmin.token(posing)), await operatorWith('users:read')]
    const unconfigured = await w.another({ ADMIN_API_KEY: '', SUPERADMIN_SUPABASE_URL: '' })

    expect(routes.length).toBeGreaterThan(10)
    for (const { method, path } of routes) {
      const call = async (caller) =>
        (await caller[method.toLowerCase()](path.slice(10).replace(/:\w+/g, staff.id))).outcome
      const callers = [
        w.as('admin'),
        w.as('admin', 'x'.repeat(40)),
        w.as('admin', staff.token),
        unconfigured.admin,
        bare,
      ]
      expect(await Promise.all(callers.map(call))).toEqual([
        '401 missing_token',
        ...Array(3).fill('401 invalid_token'),
        '403 forbidden',
      ])
      expect([path, (await call(reader)) === '403 forbidden']).toEqual([path, method !== 'GET'])
    }
  })

  test.each([
    ['loses the permission', ({ user }) => Object.assign(user, { app_metadata: {} }), '403 forbidden'],
    ['is banned', ({ user }) => Object.assign(user, { banned_until: FOR_LONG }), '403 user_banned'],
    ['is deleted', ({ user }) => w.superadmin.users.delete(user.id), '401 user_deleted'],
    [
      'signs out',
      ({ token }) => w.superadmin.signedOut.add(decodeJwt(token).session_id),
      '401 session_revoked',
    ],
    ['cannot be checked', () => Object.assign(w.superadmin, { fault: () => 500 }), '503 auth_unavailable'],
  ])('an operator who %s is out at once', async (_, change, outcome) => {
    const operator = await operatorWith('users:manage')
    expect((await operator.get('/users')).outcome).toBe(200)
    change(operator)
    expect((await operator.get('/users')).outcome).toBe(outcome)
    expect(await w.row(operator.user.id)).toBeUndefined()
  })
})

test('users are paged, searched as text, filtered and exported', async () => {
  const own = await ownWorld()
  await own.sql`
    insert into users.users (id, scope, email, full_name, created_at, banned_until)
    select gen_random_uuid(), case when n <= 5 then 'business' when n < 25 then 'client' end, 'user' || n || '@example.com',
      case n when 1 then '100% Ann' when 2 then 'a_b' when 3 then '=cmd()' else 'Person' end,
      '2026-01-01T12:00:00Z'::timestamptz + (n - 1) * interval '1 day',
      case n when 7 then now() + interval '1 day' when 8 then now() - interval '1 day' end
    from generate_series(1, 25) n`
  const list = async (query) => (await own.admin.get(`/users?${query}`)).body

  const first = await list('')
  expect([first.items.length, first.total, first.page, first.pageSize, first.items[0].email]).toEqual([
    20,
    25,
    1,
    20,
    'user25@example.com',
  ])
  expect((await list('page=2')).items).toHaveLength(5)
  expect(await list('page=9')).toMatchObject({ items: [], total: 25 })
  expect((await list('pageSize=101')).code).toBe('invalid_request')

  const totals = {
    'search=%25': 1,
    'search=_': 1,
    'search=USER2': 7,
    [`search=${first.items[0].id}`]: 1,
    'scope=business': 5,
    'scope=none': 1,
    'status=banned': 1,
    'status=active': 24,
    'createdFrom=2026-01-03&createdTo=2026-01-04': 2,
    'lastLoginFrom=2026-01-01T00:00:00Z': 0,
  }
  for (const [query, total] of Object.entries(totals))
    expect([query, (await list(query)).total]).toEqual([query, total])

  const lines = (await own.admin.get('/users/export?scope=business')).body.trim().split('\r\n')
  expect([lines.length, lines[3]]).toEqual([6, expect.stringContaining(",'=cmd(),")])
})

test('a user is shown in full', async () => {
  const company = await w.company()
  const email = address()
  await company.add({ name: 'Ann', email })
  const ann = await known('client', { email })
  await ann.patch('/me/profile', { nickname: 'A' })
  expect((await w.admin.get(ann.path)).body).toMatchObject({
    email,
    providers: ['email'],
    profile: { nickname: 'A' },
    customers: [{ companyId: company.id }],
    sessions: [{ ip: '127.0.0.1' }],
    events: expect.arrayContaining([expect.objectContaining({ type: 'customer.linked' })]),
  })
  expect((await w.admin.get(`/users/${company.owner.id}`)).body.memberships).toMatchObject([
    { role: 'owner' },
  ])
  expect((await w.admin.get(`/users/${crypto.randomUUID()}`)).outcome).toBe('404 not_found')
})

test('a user is created or invited in Supabase first, and a password is not kept', async () => {
  const email = address()
  const created = await w.admin.post('/users', {
    scope: 'business',
    email,
    globalName: 'Ann',
    password: 'hunter2hunter2',
    emailConfirmed: true,
  })
  expect(created.body).toMatchObject({
    scope: 'business',
    email,
    globalName: 'Ann',
    emailConfirmedAt: expect.any(String),
  })
  expect(w.business.users.has(created.body.id)).toBe(true)
  expect((await dump(w.sql)) + w.logs.join()).not.toContain('hunter2')
  expect((await w.admin.post('/users', { scope: 'business', email })).outcome).toBe('409 email_taken')

  const invited = await w.admin.post('/users', { scope: 'client', email, invite: true })
  expect(w.client.users.get(invited.body.id).invited_at).toBeDefined()
})

test("a changed email outlasts the user's older token, and only an operator verifies a profile", async () => {
  const ann = await known()
  const email = address()
  await w.admin.patch(ann.path, { email, globalName: 'Ann Lee', verified: true })
  expect(ann.user.email).toBe(email)
  expect((await ann.get('/me')).body).toMatchObject({ email, globalName: 'Ann Lee' })
  expect((await ann.get('/me/public-profile')).body.verifiedAt).not.toBeNull()
  await w.admin.patch(ann.path, { verified: false })
  expect((await ann.get('/me/public-profile')).body.verifiedAt).toBeNull()
})

test('a ban holds on every instance, keeps its reason from the user, and names the operator', async () => {
  const [ann, operator, other] = [await known(), await operatorWith('users:manage'), await w.another()]
  const expiresAt = new Date(w.now() + 3_600_000)
  const { body } = await operator.put(`${ann.path}/ban`, { reason: 'Chargebacks', expiresAt })
  expect(body).toMatchObject({
    status: 'banned',
    banReason: 'Chargebacks',
    bannedUntil: ann.user.banned_until,
  })
  expect(Math.abs(Date.parse(body.bannedUntil) - expiresAt)).toBeLessThan(10_000)

  await w.hooks.client.updated(ann.user)
  const refused = await other.as('client', ann.token).get('/me')
  expect(refused.outcome).toBe('403 user_banned')
  const full = (await operator.get(ann.path)).body
  expect([full.banReason, full.events.find(({ type }) => type === 'user.banned')]).toMatchObject([
    'Chargebacks',
    { type: 'user.banned', actor: { type: 'operator', id: operator.user.id } },
  ])

  expect((await operator.delete(`${ann.path}/ban`)).body).toMatchObject({ status: 'active', banReason: null })
  const exported = await ann.get('/me/export')
  expect(exported.outcome).toBe(200)
  expect(JSON.stringify([refused.body, exported.body])).not.toMatch(
    new RegExp(`Chargebacks|${operator.user.id}`),
  )
  expect(
    (await operator.put(`${ann.path}/ban`, { reason: 'x', expiresAt: '2020-01-01T00:00:00Z' })).outcome,
  ).toBe('400 invalid_request')
})

test('the trail names the operator even when the webhook gets here first', async () => {
  const ann = await known()
  w.client.fault = async (call) => void (call.startsWith('DELETE') && (await w.remove(ann)))
  expect((await w.admin.delete(ann.path)).outcome).toBe(204)
  expect(
    [
      ...(await w.sql`select type, actor_type from auth_sync.event where user_id = ${ann.id} order by id`.values()),
    ].slice(-2),
  ).toEqual([
    ['user.deleted', 'webhook'],
    ['operator.acted', 'api_key'],
  ])
})

test('ending all sessions covers one never seen here, after a refresh', async () => {
  const ann = await known()
  const unseen = await w.client.token(ann.user)
  expect((await w.admin.delete(`${ann.path}/sessions`)).outcome).toBe(204)
  const me = async (token) => (await w.as('client', await token).get('/me')).outcome
  expect(
    await Promise.all([ann.token, w.client.refresh(ann.user, unseen), w.client.token(ann.user)].map(me)),
  ).toEqual(['401 session_revoked', '401 session_revoked', 200])
})

test.each([
  [500, '503 auth_unavailable'],
  [401, '500 misconfigured'],
  [422, '422 auth_refused'],
])('when Supabase answers %i, nothing changes here', async (fault, outcome) => {
  const ann = await known()
  const before = await dump(w.sql)
  w.client.fault = () => fault
  const replies = await Promise.all([
    w.admin.post('/users', { scope: 'client', email: address() }),
    w.admin.patch(ann.path, { email: address(), globalName: 'Changed' }),
    w.admin.put(`${ann.path}/ban`, { reason: 'x' }),
    w.admin.delete(`${ann.path}/ban`),
    w.admin.delete(ann.path),
  ])
  expect(replies.map((reply) => reply.outcome)).toEqual(Array(5).fill(outcome))
  expect(await dump(w.sql)).toBe(before)
})

test('a row with no scope is banned in the project that owns it, or deleted if none does', async () => {
  const [staff, orphan] = [w.business.addUser(), { id: crypto.randomUUID() }]
  for (const { id } of [staff, orphan]) await w.sql`insert into users.users (id, email) values (${id}, '')`
  expect((await w.admin.put(`/users/${staff.id}/ban`, { reason: 'x' })).body).toMatchObject({
    scope: 'business',
    status: 'banned',
  })
  expect((await w.admin.delete(`/users/${orphan.id}`)).outcome).toBe(204)
  expect(await w.row(orphan.id)).toBeUndefined()
})

test('a company whose last owner was deleted gets another', async () => {
  const [first, next, client] = [await known('business'), await known('business'), await known()]
  const { id } = (await w.admin.post('/companies', { name: 'Gym', ownerId: first.id })).body
  await w.admin.delete(first.path)
  expect((await w.admin.put(`/companies/${id}/owner`, { userId: client.id })).outcome).toBe(
    '400 invalid_request',
  )
  await w.admin.put(`/companies/${id}/owner`, { userId: next.id })
  expect((await next.get(`/companies/${id}`)).body).toMatchObject({ name: 'Gym', role: 'owner' })
})

test('the status follows webhooks, a requested reconcile and a blocked removal', async () => {
  const own = await ownWorld()
  const status = async () => (await own.admin.get('/status')).body
  expect((await status()).client).toEqual({ users: 0, lastWebhookAt: null, lastReconcile: null })

  const [stays, leaves] = await times(2, () => own.client.addUser())
  for (const user of [stays, leaves]) await own.hooks.client.inserted(user)
  await own.sql`create table orders as select ${leaves.id}::uuid as user_id`
  await own.sql`alter table orders add foreign key (user_id) references users.users`
  await own.admin.delete(`/users/${leaves.id}`)
  own.business.addUser()
  expect((await own.admin.post('/reconcile')).outcome).toBe(202)

  await vi.waitFor(async () => expect((await status()).reconciling).toBe(false), 10_000)
  expect(await status()).toMatchObject({
    business: { users: 1, lastWebhookAt: null, lastReconcile: { created: 1, error: null } },
    client: { users: 1, lastWebhookAt: expect.any(String) },
    blockedRemovals: 1,
  })
  const { daily } = await status()
  expect([
    daily.length,
    daily.at(-1).signUps + daily.at(-2).signUps,
    daily.at(-1).deletions + daily.at(-2).deletions,
  ]).toEqual([30, 2, 1])

  await own.sql`delete from orders`
  await runChores(own.services)
  expect([(await status()).blockedRemovals, await own.row(leaves.id)]).toEqual([0, undefined])

  const feed = (await own.admin.get('/events?limit=5')).body
  expect(feed.items.at(-1)).toMatchObject({ type: 'user.deleted', actor: { type: 'api_key' } })
  expect((await own.admin.get(`/events?cursor=${feed.nextCursor}`)).body.items[0].type).toBe(
    'reconcile.requested',
  )
})

test('the answer to an email change does not undo a ban that came in meanwhile', async () => {
  const ann = await known()
  w.client.fault = async (call) =>
    void (call.startsWith('PUT') && (await w.change(ann, { banned_until: 'infinity' })))
  expect((await w.admin.patch(ann.path, { email: address() })).body).toMatchObject({
    email: ann.user.email,
    status: 'banned',
  })
})
