import { expect, onTestFinished, test } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { libraryOf } from '../support/library.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld({ CLIENT_SYNC_METADATA: 'app_metadata.plan, user_metadata.locale', LOG_LEVEL: 'debug' })

const onPlan = (plan) => ({ app_metadata: { providers: ['email'], secret: 'unlisted', plan } })
const planOf = async (caller) => (await caller.get('/me')).body.appMetadata.plan

test('a change shows on every instance with the old token, which never brings the old value back', async () => {
  const [other, ann] = [await w.another(), await w.signUp('client', onPlan('free'))]
  const unused = await w.client.token(ann.user)
  expect((await ann.get('/me')).body).toMatchObject({ appMetadata: { plan: 'free' }, userMetadata: {} })

  w.advance(5)
  await w.change(ann, onPlan({ tier: 'pro', ends: null }))
  for (const caller of [ann, other.as('client', ann.token), other.as('client', unused)])
    expect(await planOf(caller)).toEqual({ tier: 'pro', ends: null })
  const joined = await w.sql`select id from users.users where app_metadata @> '{"plan": {"tier": "pro"}}'`
  expect([...joined]).toEqual([{ id: ann.id }])

  await w.change(ann, { ...onPlan(undefined), user_metadata: { locale: 'de', diary: 'unlisted' } })
  for (const user of [(await ann.get('/me/export')).body.user, (await w.admin.get(`/users/${ann.id}`)).body])
    expect([user.appMetadata, user.userMetadata]).toEqual([{}, { locale: 'de' }])

  const events =
    await w.sql`select data from auth_sync.event where user_id = ${ann.id} and type = 'user.updated' order by id`
  expect(events.map(({ data }) => data)).toEqual([
    { fields: ['emailConfirmedAt'] },
    { fields: ['appMetadata'] },
    { fields: ['appMetadata', 'userMetadata'] },
  ])
  expect(JSON.stringify([await w.row(ann.id), await w.sql`table auth_sync.copy`, w.logs])).not.toContain(
    'unlisted',
  )
})

test('a webhook alone grants nothing, for a known user or a new one, and Auth is asked again after an outage', async () => {
  const [ann, bob] = [await w.signUp('client', onPlan('free')), await w.signUp('client', onPlan('free'))]
  await ann.get('/me')
  for (const { user } of [ann, bob]) await w.hooks.client.updated({ ...user, ...onPlan('forged') })
  expect([await planOf(ann), await planOf(bob)]).toEqual(['free', 'free'])

  w.client.fault = () => new Response(null, { status: 503 })
  onTestFinished(() => delete w.client.fault)
  expect((await w.change(ann, onPlan('pro'))).outcome).toBe(200)
  expect(await planOf(ann)).toBe('free')
  delete w.client.fault
  await w.sql`update auth_sync.pending set due_at = now()`
  await w.chores()
  expect(await planOf(ann)).toBe('pro')
})

const asksAbout = ({ id }) => w.client.calls.filter((call) => call.endsWith(id)).length
const updatesOf = async ({ id }) => [
  ...(await w.sql`select data from auth_sync.event where user_id = ${id} and data -> 'fields' ?| '{appMetadata,userMetadata}'`),
]
async function withToken({ user }, claims) {
  w.advance(1000)
  return w.as('client', await w.client.token(user, claims))
}

test("a token gives the first value, and a later one that differs brings Auth's, which is asked for once", async () => {
  const ann = await w.signUp('client', onPlan('free'))
  expect([await planOf(ann), asksAbout(ann)]).toEqual(['free', 0])
  Object.assign(ann.user, onPlan('pro'))
  const later = await withToken(ann, onPlan('gold'))
  expect([await times(5, () => planOf(later)), asksAbout(ann)]).toEqual([Array(5).fill('pro'), 1])
  for (const claims of [{}, { app_metadata: undefined }])
    expect([await planOf(await withToken(ann, claims)), asksAbout(ann)]).toEqual(['pro', 1])
})

test.each(['free', undefined])('a token from a moment on another plan does not replace %s', async (plan) => {
  const ann = await w.signUp('client', onPlan(plan))
  await w.hooks.client.inserted({ ...ann.user, email_confirmed_at: null })
  const ofThatMoment = await withToken(ann, onPlan('pro'))
  await reconcile(w.services)
  expect([await planOf(ofThatMoment), await updatesOf(ann)]).toEqual([plan, []])
})

test('while Auth is down, a token that differs gets in with the old value, and the chores ask', async () => {
  const ann = await w.signUp('client', onPlan('free'))
  await ann.get('/me')
  Object.assign(ann.user, onPlan('pro'))
  w.client.fault = (call) => call.includes('/admin/') && 503
  const later = await withToken(ann)
  expect([await planOf(later), await planOf(later), asksAbout(ann)]).toEqual(['free', 'free', 1])
  w.client.fault = undefined
  await w.chores()
  expect(await planOf(later)).toBe('pro')
})

test('a key that only a token hook adds goes once, and stays away', async () => {
  const ann = await w.signUp('client')
  const plans = []
  for (const _ of [1, 2, 3]) {
    plans.push(await planOf(await withToken(ann, onPlan('hooked'))))
    await reconcile(w.services)
  }
  expect([plans, (await updatesOf(ann)).length]).toEqual([['hooked', undefined, undefined], 1])
})

test('a row that the app deletes comes back with the current plan, whatever the token says', async () => {
  const ann = await w.signUp('client', onPlan('pro'))
  await ann.get('/me')
  await w.change(ann, onPlan('free'))
  await w.sql`delete from users.users where id = ${ann.id}`
  w.client.fault = (call) => call.includes('/admin/') && 503
  expect([await planOf(ann), (await w.row(ann.id)).app_metadata]).toEqual(['free', { plan: 'free' }])
})

test.each([
  ["user_metadata ->> 'locale' <> 'xx'", 'free'],
  ["app_metadata ->> 'plan' = 'pro'", 'pro'],
])('with the check %s, a revoked plan is gone everywhere that we show it', async (check, inRow) => {
  const ann = await w.signUp('client', onPlan('pro'))
  await ann.get('/me')
  const undo = await w.alter(
    `alter table users.users add constraint app_rule check (id <> '${ann.id}' or ${check})`,
    'alter table users.users drop constraint app_rule',
  )
  await w.change(ann, { user_metadata: { locale: 'xx' } })
  expect((await w.change(ann, onPlan('free'))).outcome).toBe(200)
  const shown = [
    await ann.get('/me'),
    await (await withToken(ann)).get('/me'),
    await ann.patch('/me', { globalName: 'Ann' }),
    await w.admin.get(`/users/${ann.id}`),
  ]
  expect(shown.map(({ body }) => body.appMetadata)).toEqual(Array(4).fill({ plan: 'free' }))
  expect((await w.row(ann.id)).app_metadata).toEqual({ plan: inRow })

  await undo()
  await w.chores()
  expect(await w.row(ann.id)).toMatchObject({
    app_metadata: { plan: 'free' },
    user_metadata: { locale: 'xx' },
  })
  expect(await updatesOf(ann)).toEqual([
    { data: { fields: ['userMetadata'] } },
    { data: { fields: ['appMetadata'] } },
  ])
})

test('a plan is revoked while the app holds a lock on the row', async () => {
  const ann = await w.signUp('client', onPlan('pro'))
  await ann.get('/me')
  await w.sql.begin(async (tx) => {
    await tx`select from users.users where id = ${ann.id} for update`
    expect([(await w.change(ann, onPlan('free'))).outcome, await planOf(ann)]).toEqual([200, 'free'])
  })
  expect(asksAbout(ann)).toBe(1)
})

test.each([
  ['a NUL', 'a\0b', undefined],
  ['half a surrogate pair', { '\ud800': 1 }, undefined],
  ['a large value', 'x'.repeat(3000), undefined],
  ['deep nesting', JSON.parse('['.repeat(1500) + ']'.repeat(1500)), undefined],
  ['text that looks like an escape', '\\u0000 😀', '\\u0000 😀'],
  ['keys in any order', { zz: 1, a: [false], b: 0 }, { zz: 1, a: [false], b: 0 }],
])("%s in the user's own metadata fails nothing", async (_, locale, stored) => {
  const ann = await w.signUp('client', { user_metadata: { locale } })
  expect((await ann.get('/me')).body.userMetadata).toEqual({ locale: stored })
  expect((await w.change(ann, {})).outcome).toBe(200)
  expect(
    await w.sql`select from auth_sync.event where user_id = ${ann.id} and data -> 'fields' ? 'userMetadata'`,
  ).toHaveLength(0)
})

test('without the setting nothing shows, and reconcile fills in a key that is added later', async () => {
  const ann = await w.signUp('business', onPlan('pro'))
  expect((await ann.get('/me')).body).not.toHaveProperty('appMetadata')
  expect((await w.row(ann.id)).app_metadata).toEqual({})

  await reconcile((await w.another({ BUSINESS_SYNC_METADATA: 'app_metadata.plan' })).services)
  expect((await w.row(ann.id)).app_metadata).toEqual({ plan: 'pro' })
  for (const keys of ['plan', 'app_metadata.a.b', "user_metadata.it's"])
    expect(() => libraryOf(w, { env: { CLIENT_SYNC_METADATA: keys } })).toThrow(
      'CLIENT_SYNC_METADATA must list',
    )
})

test("a handler's change to its user does not reach the next request", async () => {
  const [auth, ann] = [
    libraryOf(w, { env: { LOG_LEVEL: 'silent' } }),
    await w.signUp('client', onPlan(['free'])),
  ]
  ;(await auth.authenticate(ann.token)).user.appMetadata.plan.push('pro')
  expect((await auth.authenticate(ann.token)).user.appMetadata).toEqual({ plan: ['free'] })
})

test('an erasure blanks it in a row that cannot be deleted', async () => {
  await w.alter('create table invoice (user_id uuid references users.users)', 'drop table invoice')
  const ann = await w.signUp('client', { ...onPlan('pro'), user_metadata: { locale: 'de' } })
  await ann.get('/me')
  await w.sql`insert into invoice values (${ann.id})`
  await w.remove(ann)
  const row = await w.row(ann.id)
  expect([row.app_metadata, row.user_metadata]).toEqual([{}, {}])
})
