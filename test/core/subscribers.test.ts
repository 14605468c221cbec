import { readFileSync } from 'node:fs'
import { Webhook } from 'standardwebhooks'
import { createAuthSync } from 'supabase-auth-sync/core'
import { expect, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { sleep } from '../../src/base/time.ts'
import { subscribe } from '../../src/core/events/subscribers.ts'
import { runChores } from '../../src/core/schedule.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { createWorld, ownWorld, times } from '../support/world.ts'

const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 100 })

function library(w, subscribers = {}) {
  const auth = createAuthSync({ env: { ...w.env, LOG_LEVEL: 'silent' } })
  onTestFinished(auth.close)
  for (const [name, handler] of Object.entries(subscribers)) auth.subscribe(name, handler)
  return auth
}

async function signUps(w, count) {
  const users = await times(count, () => w.client.addUser({ email_confirmed_at: undefined }))
  for (const user of users) await w.hooks.client.inserted(user)
  return users.map((user) => user.id)
}

test('it gets each event since it was first registered, in order, across restarts', async () => {
  const w = await ownWorld()
  await signUps(w, 3)
  const seen = []
  const note = (event) => seen.push(event.userId)
  await library(w, { crm: note }).close()

  const expected = await signUps(w, 120)
  const second = library(w, { crm: note })
  second.startSchedule()
  await until(() => expect(seen).toEqual(expected))
  await second.close()

  expected.push(...(await signUps(w, 2)))
  const third = library(w)
  third.startSchedule()
  third.subscribe('crm', note)
  await until(() => expect(seen).toEqual(expected))
})

test('of several instances one runs it at a time', async () => {
  const w = await ownWorld()
  const seen = []
  let [running, most] = [0, 0]
  async function slow(event) {
    most = Math.max(most, ++running)
    await sleep(150)
    seen.push(event.userId)
    running--
  }
  for (const _ of [1, 2, 3]) library(w, { slow }).startSchedule()
  const expected = await signUps(w, 20)
  await until(() => expect(seen).toEqual(expected))
  expect(most).toBe(1)
})

test('one that throws or hangs holds up nobody else, shows its lag, and is tried again', async () => {
  const w = await ownWorld()
  const [tried, sound, held] = [[], [], Promise.withResolvers()]
  let broken = true
  library(w, {
    failing(event) {
      tried.push(event.userId)
      if (broken) throw new Error('ann@example.com')
    },
    hanging: () => held.promise,
    sound: (event) => sound.push(event.userId),
  }).startSchedule()
  onTestFinished(held.resolve)

  const ids = await signUps(w, 3)
  await until(() => expect([sound, tried.slice(0, 2)]).toEqual([ids, [ids[0], ids[0]]]))
  const status = async () => (await w.admin.get('/status')).body.subscribers
  expect(await status()).toMatchObject([
    { name: 'failing', lag: 3 },
    { name: 'hanging', lag: 3, failures: 0 },
    { name: 'sound', lag: 0 },
  ])
  expect((await status())[0].failures).toBeGreaterThan(0)

  broken = false
  await until(async () =>
    expect((await status())[0]).toEqual({ name: 'failing', lag: 0, lagSeconds: 0, failures: 0 }),
  )
  expect(tried.slice(-3)).toEqual(ids)
})

test('a name that is taken or odd is refused', async () => {
  const auth = library(await ownWorld(), { crm: () => {} })
  expect(() => auth.subscribe('crm', () => {})).toThrow('already')
  expect(() => auth.subscribe('', () => {})).toThrow('name')
})

async function receiver(answers, headers) {
  const secret = `whsec_${Buffer.alloc(32, 9).toString('base64')}`
  const received = []
  const { url, close } = await listen(async (request) => {
    const event = new Webhook(secret).verify(await request.text(), Object.fromEntries(request.headers))
    received.push([
      new URL(request.url).pathname,
      request.headers.get('webhook-id') === event.id,
      event.type,
      event.userId,
    ])
    return new Response(null, {
      status: answers.shift() ?? 204,
      headers: { Location: '/elsewhere', ...headers },
    })
  })
  onTestFinished(close)
  return { received, env: { EVENT_WEBHOOK_URL: `${url}/events`, EVENT_WEBHOOK_SECRET: secret } }
}

test('the service posts signed events until it gets a 2xx, and follows no redirect', async () => {
  const { received, env } = await receiver([307, 500])
  const w = await ownWorld(env)
  const [ann, bo] = await signUps(w, 2)
  await until(() =>
    expect(received).toEqual([ann, ann, ann, bo].map((id) => ['/events', true, 'user.created', id])),
  )
  await expect(w.another({ EVENT_WEBHOOK_SECRET: '' })).rejects.toThrow('EVENT_WEBHOOK_SECRET')
})

test('a Worker posts them by cron, from its first request on', async () => {
  const { received, env } = await receiver([])
  const w = await createWorld(env, launchOnWorkerd)
  onTestFinished(w.close)
  const ids = await signUps(w, 2)
  await w.cron()
  expect(received.map((entry) => entry.at(-1))).toEqual(ids)
})

test('retention is opt-in, and never passes a subscriber', async () => {
  const w = await ownWorld()
  const stored = async () =>
    (await w.sql`select user_id from auth_sync.event order by id`).map((row) => row.user_id)
  const [early] = await signUps(w, 1)
  await library(w, { late: () => {} }).close()
  const awaited = await signUps(w, 2)
  w.advance(31 * 86_400_000)
  await runChores(w.services)
  expect(await stored()).toEqual([early, ...awaited])

  const tidy = await w.another({ EVENT_RETENTION_DAYS: '30' })
  await runChores(tidy.services)
  expect(await stored()).toEqual(awaited)

  library(w, { late: () => {} }).startSchedule()
  await until(async () => expect((await w.admin.get('/status')).body.subscribers[0].lag).toBe(0))
  await runChores((await w.another({ EVENT_RETENTION_DAYS: '32' })).services)
  expect(await stored()).toEqual(awaited)
  await runChores(tidy.services)
  expect(await stored()).toEqual([])
})

test('a subscriber with types passes over a large import, which is no part of its lag', async () => {
  const w = await ownWorld()
  const [auth, seen] = [library(w), []]
  auth.subscribe('forget', (event) => seen.push(event.userId), { types: ['user.deleted'] })
  await auth.migrate()
  const ann = await w.signUp('client')
  await ann.get('/me')
  await w.sql`insert into auth_sync.event (type, actor_type) select 'customer.created', 'user' from generate_series(1, 20000)`
  await w.remove(ann)
  const lag = async () => (await w.admin.get('/status')).body.subscribers[0].lag
  expect(await lag()).toBe(1)
  await auth.runSchedule()
  expect([seen, await lag()]).toEqual([[ann.id], 0])
  for (const types of [['user.delete'], [], 'user.deleted'])
    expect(() => auth.subscribe('odd', () => {}, { types })).toThrow('user.created')
})

test('EVENT_WEBHOOK_TYPES does the same for the webhook', async () => {
  const { received, env } = await receiver([])
  const w = await ownWorld({ ...env, EVENT_WEBHOOK_TYPES: 'user.deleted, user.banned' })
  const ann = await w.signUp('client')
  await ann.delete('/me')
  await until(() => expect(received).toEqual([['/events', true, 'user.deleted', ann.id]]))
  await expect(w.another({ EVENT_WEBHOOK_TYPES: 'deleted' })).rejects.toThrow('EVENT_WEBHOOK_TYPES')
})

test.each(['600', new Date(Date.now() + 1_800_000).toUTCString()])(
  'the webhook honours Retry-After: %s, and an operator can skip its event once',
  async (wait) => {
    const { received, env } = await receiver([429], { 'Retry-After': wait })
    const w = await ownWorld(env)
    const [ann, bo] = await signUps(w, 2)
    const stuck = async () => (await w.admin.get('/status')).body.subscribers[0].stuckOn
    await until(async () => expect(await stuck()).toMatchObject({ type: 'user.created' }))
    expect(
      await w.sql`select from auth_sync.subscriber where retry_at > now() + interval '9 minutes'`,
    ).toHaveLength(1)

    const eventId = (await stuck()).id
    const skip = async (name) => (await w.admin.post(`/subscribers/${name}/skip`, { eventId })).outcome
    expect([await skip('event-webhook'), await skip('event-webhook'), await skip('other')]).toEqual([
      204,
      '409 conflict',
      '404 not_found',
    ])
    await until(() => expect(received.map((entry) => entry.at(-1))).toEqual([ann, bo, null]))
  },
)

test.each([false, true])(
  'user.deleted has the external ids for 30 days (removal blocked: %s)',
  async (isBlocked) => {
    const w = await ownWorld()
    const ann = await w.signUp('client')
    await ann.get('/me')
    await w.admin.put(`/users/${ann.id}/external-ids/stripe`, { value: 'cus_1' })
    await w.sql`create table orders (user_id uuid references users.users)`
    if (isBlocked) await w.sql`insert into orders values (${ann.id})`
    await w.remove(ann)
    for (const [days, externalIds] of [
      [29, { stripe: 'cus_1' }],
      [2, {}],
    ]) {
      w.advance(days * 86_400_000)
      await w.chores()
      const { items } = (await w.admin.get('/events')).body
      expect(items.filter(({ type }) => type === 'user.deleted').map(({ data }) => data)).toEqual([
        { externalIds },
      ])
    }
  },
)

test("a deletion works beside an adopted table of external ids that is the app's own", async () => {
  const w = await ownWorld()
  await w.sql`drop table users.external_id; create table users.external_id (code int); insert into auth_sync.adoption (left_alone) values ('{users.external_id}')`.simple()
  const ann = await w.signUp('client')
  await ann.get('/me')
  await w.remove(ann)
  expect(await w.row(ann.id)).toBeUndefined()
})

test('after the documented step of a restore, no event has the id of one that was lost', async () => {
  const w = await ownWorld()
  await signUps(w, 5)
  const ids = async () => (await w.admin.get('/events')).body.items.map(({ id }) => Number(id))
  const lost = await ids()
  await w.sql`delete from auth_sync.event where id > 2; alter table auth_sync.event alter id restart with 3`.simple()
  await w.sql.unsafe(/select setval\(.*;/.exec(readFileSync('docs/operations.md', 'utf8'))[0])
  await signUps(w, 1)
  expect((await ids()).at(-1)).toBeGreaterThan(Math.max(...lost))
})

test('runSchedule does the chores and a reconcile that is due, and ends although a handler hangs', async () => {
  const w = await ownWorld()
  const auth = createAuthSync({ env: { ...w.env, LOG_LEVEL: 'silent', RECONCILE_INTERVAL_MINUTES: '60' } })
  onTestFinished(auth.close)
  const held = Promise.withResolvers()
  onTestFinished(held.resolve)
  auth.subscribe('hanging', () => held.promise)
  await auth.migrate()
  const [ann, unseen] = [await w.signUp('client'), w.client.addUser()]
  await ann.get('/me')
  w.client.fault = () => 503
  await w.remove(ann)
  w.client.fault = undefined
  await auth.runSchedule({ seconds: 3 })
  expect([await w.row(ann.id), (await w.row(unseen.id)).email]).toEqual([undefined, unseen.email])
})

test('a skip frees a handler that hangs', async () => {
  const w = await ownWorld()
  const [seen, held] = [[], Promise.withResolvers()]
  library(w, { crm: (event) => (seen.push(event) === 1 ? held.promise : undefined) }).startSchedule()
  const ids = await signUps(w, 2)
  await until(() => expect(seen).toHaveLength(1))
  expect((await w.admin.post('/subscribers/crm/skip', { eventId: seen[0].id })).outcome).toBe(204)
  await until(() => expect(seen.map(({ userId }) => userId)).toEqual([...ids, null]))
  held.reject(new Error('Late'))
  await until(async () =>
    expect((await w.admin.get('/status')).body.subscribers).toMatchObject([{ lag: 0, failures: 0 }]),
  )
})

test.each([
  ["a new subscriber's first event", 0],
  ['a later event', 1],
])('a replay during %s replays, from before the subscriber too', async (_, place) => {
  const w = await ownWorld()
  const [early, seen] = [await signUps(w, 2), []]
  const auth = library(w)
  async function handle({ userId }) {
    if (seen.push(userId) === place + 1) await w.admin.post('/subscribers/crm/replay', { since: new Date(0) })
  }
  auth.subscribe('crm', handle, { types: ['user.created'] })
  await auth.migrate()
  const late = await signUps(w, 2)
  await auth.runSchedule()
  expect(seen).toEqual([...late.slice(0, place + 1), ...early, ...late])
})

test.each(['before', 'after'])(
  'it gets an event from a transaction that began before it, and wrote the event %s it',
  async (when) => {
    const w = await ownWorld({ EVENT_RETENTION_DAYS: '1' })
    const [auth, seen] = [library(w), []]
    await signUps(w, 2)
    await w.sql.begin(async (tx) => {
      const write = () => tx`insert into auth_sync.event (type, actor_type) values ('company.created', 'app')`
      await (when === 'before' ? write() : tx`select`)
      await sleep(20)
      auth.subscribe('crm', ({ type }) => seen.push(type))
      await sleep(20)
      // The second is committed before the subscriber is sure to be registered.
      await (when === 'before' ? auth.migrate() : write())
    })
    await auth.migrate()
    w.advance(2 * 86_400_000)
    await runChores(w.services)
    expect((await w.admin.get('/status')).body.subscribers[0].lag).toBe(1)
    await auth.runSchedule()
    expect(seen).toEqual(['company.created'])
  },
)

test('a filtered page is empty only when no event matches', async () => {
  const w = await ownWorld()
  const noise = () =>
    w.sql`insert into auth_sync.event (type, actor_type) select 'customer.created', 'user' from generate_series(1, 5500)`
  let cursor = '0'
  for (const _ of [1, 2]) {
    await noise()
    const ids = await signUps(w, 1)
    const { body } = await w.admin.get(`/events?type=user.created&cursor=${cursor}`)
    expect(body.items.map(({ userId }) => userId)).toEqual(ids)
    cursor = body.nextCursor
  }
  await noise()
  expect((await w.admin.get(`/events?type=user.created&cursor=${cursor}`)).body).toEqual({
    items: [],
    nextCursor: null,
  })
})

test('a replay waits for a handler that is slow, and not for one that hangs', async () => {
  const w = await ownWorld()
  const [seen, held] = [[], Promise.withResolvers()]
  onTestFinished(held.resolve)
  subscribe(w.services, 'crm', ({ userId }) => (seen.push(userId) === 1 ? held.promise : undefined), {
    types: ['user.created'],
    from: 'start',
  })
  const ids = await signUps(w, 2)
  await until(() => expect(seen).toHaveLength(1))
  await w.admin.post('/subscribers/crm/replay', { since: new Date(0) })
  await sleep(2500)
  expect(seen).toHaveLength(1)
  w.advance(61_000)
  await until(() => expect(seen).toEqual([ids[0], ...ids]))
})
