import { describe, expect, test, vi } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { reconcileIfDue } from '../../src/core/schedule.ts'
import { cli } from '../support/commands.ts'
import { dump } from '../support/database.ts'
import { FOR_LONG } from '../support/dates.ts'
import { address, ownWorld, times } from '../support/world.ts'

const ids = async (w, scope) =>
  (await w.sql`select id from users.users where scope = ${scope}`).map((row) => row.id).sort()
const inAuth = (project) => [...project.users.keys()].sort()

/** A world whose client project has `count` users, all with a row. */
async function populated(count) {
  const w = await ownWorld()
  const users = await times(count, () => w.client.addUser())
  await reconcile(w.services)
  return { w, users }
}

test('it backfills, repairs drift, and finds hard and soft deletions', async () => {
  const { w, users } = await populated(5)
  const [moved, banned, hard, soft] = users
  moved.email = address()
  banned.banned_until = FOR_LONG
  w.client.users.delete(hard.id)
  soft.deleted_at = new Date().toISOString()
  const staff = w.business.addUser()
  const neverSeen = await w.signUp('client', { deleted_at: soft.deleted_at })

  expect(await reconcile(w.services)).toMatchObject({
    status: 'done',
    tallies: { business: { created: 1 }, client: { created: 0, updated: 2, deleted: 2 } },
  })
  expect(await ids(w, 'business')).toEqual([staff.id])
  expect((await w.row(moved.id)).email).toBe(moved.email)
  const me = async (user) => (await w.as('client', await w.client.token(user)).get('/me')).outcome
  expect(await Promise.all([banned, hard, soft, neverSeen.user].map(me))).toEqual([
    '403 user_banned',
    ...Array(3).fill('401 user_deleted'),
  ])
})

test('a run that finds nothing writes no event, and still outranks older webhooks', async () => {
  const { w, users } = await populated(1)
  const before = w.now()
  w.advance(1000)
  await reconcile(w.services)
  await w.hooks.client.updated({ ...users[0], email: 'stale@example.com' }, before + 500)
  expect(await w.eventsOf(users[0].id)).toEqual(['user.created', 'user.confirmed'])
})

test('a row with no scope gets one, and goes only on request, when both projects disown it', async () => {
  const w = await ownWorld()
  const [client, orphan] = [w.client.addUser(), { id: crypto.randomUUID() }]
  for (const { id } of [client, orphan]) await w.sql`insert into users.users (id, email) values (${id}, '')`

  w.business.fault = () => 401
  expect((await reconcile(w.services, { deleteUnknown: true })).status).toBe('failed')
  expect(await w.row(client.id)).toMatchObject({ scope: 'client', email: client.email })
  expect(await w.row(orphan.id)).toBeDefined()

  w.business.fault = undefined
  expect((await reconcile(w.services, { deleteUnknown: true })).tallies.unscoped.deleted).toBe(1)
  expect(await w.row(orphan.id)).toBeUndefined()
})

test('a user whom the listing skips is not deleted, and a bare 404 deletes nobody', async () => {
  const { w, users } = await populated(250)
  w.client.maxPageSize = 200
  // Deleting from the first page while the run is at work shifts a user off the second.
  let pages = 0
  w.client.fault = (call) =>
    void (call.endsWith('/admin/users') && ++pages === 2 && w.client.users.delete(users[249].id))
  expect((await reconcile(w.services)).tallies.client).toMatchObject({ listed: 249, missing: 0 })

  w.client.fault = (call) => call.endsWith(users[249].id) && 404
  expect((await reconcile(w.services)).tallies.client).toMatchObject({
    deleted: 0,
    error: 'Auth failed: status 404; check CLIENT_SUPABASE_URL',
  })
  expect(await ids(w, 'client')).toHaveLength(250)
})

test('a stale listing does not revive a deleted user, and an id created anew comes back', async () => {
  const { w, users } = await populated(2)
  for (const user of users) await w.remove({ scope: 'client', user })
  w.advance(1000)
  w.client.addUser(users[0])
  w.client.addUser({ id: users[1].id })
  // The listing still has the first, and a read does not.
  w.client.fault = (call) => void (call.endsWith(users[0].id) && w.client.users.delete(users[0].id))
  await reconcile(w.services)
  expect(await ids(w, 'client')).toEqual([users[1].id])
})

describe('the limit on deletions', () => {
  test.each([
    [2, 2, false],
    [3, 2, false],
    [3, 3, true],
    [15, 7, false],
    [15, 8, true],
    [50, 20, false],
    [50, 21, true],
    [300, 30, false],
    [300, 31, true],
  ])('of %i users with %i missing: held is %s', async (total, missing, held) => {
    const { w, users } = await populated(total)
    for (const user of users.slice(0, missing)) w.client.users.delete(user.id)
    expect((await reconcile(w.services)).tallies.client).toMatchObject({
      missing,
      held,
      deleted: held ? 0 : missing,
    })
  })

  test('holds run after run against a wrong project, although its strangers swell the table', async () => {
    const { w } = await populated(25)
    w.client.users.clear()
    await times(400, () => w.client.addUser())
    for (const _ of [1, 2])
      expect((await reconcile(w.services)).tallies.client).toMatchObject({ held: true, deleted: 0 })
  })
})

test('it backs off on 429 and 5xx, and goes on', async () => {
  const w = await ownWorld()
  w.client.addUser()
  const faults = [429, 503, 500]
  w.client.fault = () => faults.shift()
  expect(await reconcile(w.services)).toMatchObject({ status: 'done', tallies: { client: { created: 1 } } })
})

test('slices on different instances add up to one run', async () => {
  const w = await ownWorld()
  const other = await w.another()
  w.client.maxPageSize = 200
  await times(450, () => w.client.addUser())
  const statuses = []
  while (statuses.at(-1) !== 'done' && statuses.length < 20) {
    statuses.push((await reconcile((statuses.length % 2 ? w : other).services, { maxCalls: 1 })).status)
  }
  expect(statuses).toEqual([...Array(5).fill('paused'), 'done'])
  expect(await ids(w, 'client')).toEqual(inAuth(w.client))
})

test("one runner works at a time, and a dead runner's lease lapses", async () => {
  const w = await ownWorld()
  const held = Promise.withResolvers()
  w.business.fault = () => held.promise
  const first = reconcile(w.services)
  await vi.waitFor(() => expect(w.business.calls).toHaveLength(1), 5000)
  expect(await reconcile(w.services)).toEqual({ status: 'busy' })
  held.resolve()
  expect((await first).status).toBe('done')

  await w.sql`insert into auth_sync.lease values ('reconcile', gen_random_uuid(), now() - interval '1 second')`
  expect((await reconcile(w.services)).status).toBe('done')
})

test('the timer reconciles at start-up, and then once an interval', async () => {
  const w = await ownWorld()
  const early = w.client.addUser()
  const timed = await w.another({ RECONCILE_INTERVAL_MINUTES: '60' })
  await vi.waitFor(async () => {
    expect(timed.logs.join()).toContain('reconciled')
    expect(await w.row(early.id)).toBeDefined()
  }, 10_000)

  const late = w.client.addUser()
  await reconcileIfDue(timed.services, {})
  expect(await w.row(late.id)).toBeUndefined()
  w.advance(3_600_000)
  await reconcileIfDue(timed.services, {})
  expect(await w.row(late.id)).toBeDefined()
})

test('the command previews, fails on a mass deletion, and can be forced', async () => {
  const { w } = await populated(25)
  w.client.users.clear()
  w.client.addUser()

  const before = await dump(w.sql)
  const preview = await cli(['reconcile', '--dry-run', '--force'], w.env)
  expect(preview).toEqual({
    code: 0,
    output: expect.stringContaining('client: listed 1; would create 1, update 0, delete 25'),
  })
  expect(await dump(w.sql)).toBe(before)

  expect(await cli(['reconcile'], w.env)).toEqual({
    code: 1,
    output: expect.stringContaining('25 of 25 users are missing'),
  })
  expect(await cli(['reconcile', '--force'], w.env)).toEqual({
    code: 0,
    output: expect.stringContaining('deleted 25'),
  })
  expect(await ids(w, 'client')).toEqual(inAuth(w.client))
})

test('a ban that was stamped before a listing, but committed after it, still holds', async () => {
  const w = await ownWorld()
  const [ann, stampedAt] = [await w.signUp('client'), w.now()]
  w.advance(1000)
  await reconcile(w.services)
  ann.user.banned_until = FOR_LONG
  await w.hooks.client.updated(ann.user, stampedAt)
  expect((await ann.get('/me')).outcome).toBe('403 user_banned')
})

test.each([
  [[0], Number.POSITIVE_INFINITY],
  [[7, 8, 9, 255, 449], Number.POSITIVE_INFINITY],
  [[200], 75],
])('with users %j unreadable and pages of at most %d, everybody else is settled', async (places, cap) => {
  const { w, users } = await populated(30)
  users.push(...(await times(420, () => w.client.addUser())))
  for (const place of places) w.client.unreadable.add(users[place].id)
  w.client.maxPageSize = cap
  w.client.users.delete(users[1].id)
  users[2].banned_until = FOR_LONG

  const { code, output } = await cli(['reconcile'], w.env)
  expect([code, output]).toEqual([1, expect.stringContaining(`cannot read ${places.length} user(s)`)])
  expect(output).toMatch(/select id from auth.users where .*confirmation_token.*banned_until/)
  const unseen = places.filter((place) => place >= 30).map((place) => users[place].id)
  expect(await ids(w, 'client')).toEqual(inAuth(w.client).filter((id) => !unseen.includes(id)))
  expect((await w.row(users[2].id)).banned_until).not.toBeNull()
  expect((await cli(['doctor'], w.env)).output).toContain('select id from auth.users')
})

test('a listing that always fails leaves the rows to be settled by id', async () => {
  const { w, users } = await populated(5)
  w.client.users.delete(users[0].id)
  w.client.fault = (call) => call.endsWith('/admin/users') && 500
  expect(await reconcile(w.services)).toMatchObject({ status: 'failed', tallies: { client: { deleted: 1 } } })
})

test('a run that finds nothing writes and locks no row of any user', async () => {
  const { w } = await populated(50)
  const versions = () => w.sql`
    select xmin::text, xmax::text from users.users union all select xmin::text, xmax::text from auth_sync.account order by 1, 2`
  const before = await versions()
  let suspects = 0
  const onProgress = async () => {
    suspects += (await w.sql`select from auth_sync.reconcile_suspect`).length
  }
  await reconcile(w.services, { onProgress })
  expect([await versions(), suspects, [...(await w.sql`select from auth_sync.reconcile_page`)]]).toEqual([
    before,
    0,
    [],
  ])
})

describe('a user whom the project has never shown', () => {
  test.each([null, 'client'])(
    'is kept and counted if the app inserted their row, with the scope %s',
    async (scope) => {
      const { w } = await populated(5)
      const id = crypto.randomUUID()
      await w.sql`insert into users.users (id, scope, email) values (${id}, ${scope}, 'system@example.com')`
      expect(await cli(['reconcile', '--allow-mass-deletion'], w.env)).toEqual({
        code: 1,
        output: expect.stringContaining('1 row(s) are unknown to Supabase, and were kept'),
      })
      expect([(await w.row(id)).email, await w.findings()]).toEqual([
        'system@example.com',
        expect.stringContaining('were kept'),
      ])
      expect([(await cli(['reconcile', '--delete-unknown'], w.env)).code, await w.row(id)]).toEqual([
        0,
        undefined,
      ])
    },
  )

  test("is kept although a copy has rehearsed their import, or has production's keys", async () => {
    const { w, users } = await populated(12)
    const id = crypto.randomUUID()
    await w.sql`insert into users.users (id, scope, email) values (${id}, 'client', '')`
    await w.hooks.client.created({ ...users[0], id })

    const staging = Object.assign(await w.otherProject('client'), { keys: w.client.keys })
    for (const user of users.slice(1)) staging.addUser({ ...user })
    const wrong = await w.another({ ...staging.env, CLIENT_JWT_ISSUER: `${w.client.url}/auth/v1` })
    await wrong.as('client', await w.client.token(users[0])).get('/me')
    await wrong.chores()
    expect((await reconcile(wrong.services)).tallies.client).toMatchObject({ neverSeen: 2, deleted: 0 })
    expect(await ids(w, 'client')).toHaveLength(13)
  })

  test.each(['before', 'after'])(
    'is erased in the end if their erasure is blocked %s a move',
    async (when) => {
      const { w, users } = await populated(5)
      await w.sql`create table orders (user_id uuid references users.users)`
      await w.sql`insert into orders values (${users[0].id})`
      if (when === 'before') await w.remove({ scope: 'client', user: users[0] })
      const project = await w.otherProject('client')
      for (const user of users.slice(1)) project.addUser({ ...user })
      const moved = await w.another(project.env)
      await reconcile(moved.services, { deleteUnknown: true })
      await w.sql`drop table orders`
      await moved.chores()
      await moved.hooks.client.deleted(users[0])
      expect([await w.row(users[0].id), await w.sql`select from auth_sync.pending`]).toEqual([undefined, []])
    },
  )

  test('outlasts the URL of a staging copy that lacks them, whatever webhooks arrive', async () => {
    const { w, users } = await populated(12)
    const [quiet, changed, deleted, ...copied] = users
    const staging = await w.otherProject('client')
    for (const user of copied) staging.addUser({ ...user })
    const wrong = await w.another(staging.env)
    await wrong.hooks.client.updated(changed)
    await wrong.change({ scope: 'client', user: changed }, { email: address() })
    await wrong.hooks.client.deleted(deleted)
    await wrong.chores()
    expect(await reconcile(wrong.services, { allowMassDeletion: true })).toMatchObject({
      status: 'failed',
      tallies: { client: { neverSeen: 3, deleted: 0 } },
    })
    expect([await ids(w, 'client'), await w.findings()]).toEqual([
      inAuth(w.client),
      expect.stringContaining('Only a project at another URL has shown us the user'),
    ])

    // With the right URL again, all that production has shown counts as before.
    for (const { id } of [quiet, copied[0]]) w.client.users.delete(id)
    expect(await reconcile(w.services)).toMatchObject({ status: 'done', tallies: { client: { deleted: 2 } } })
    expect(await ids(w, 'client')).toEqual(inAuth(w.client))
  })
})

test.each([
  ['a token', (_, ann) => ann.get('/me')],
  ['a webhook', (w, ann) => w.hooks.client.inserted({ ...ann.user, email_confirmed_at: null })],
  ['an answer', (w) => reconcile(w.services)],
])('a row that the app inserted is erased once %s has shown its user', async (_, show) => {
  const { w } = await populated(5)
  const ann = await w.signUp('client')
  await w.sql`insert into users.users (id, scope, email) values (${ann.id}, 'client', ${ann.user.email})`
  await show(w, ann)
  w.client.users.delete(ann.id)
  expect([(await reconcile(w.services)).status, await w.row(ann.id)]).toEqual(['done', undefined])
})
