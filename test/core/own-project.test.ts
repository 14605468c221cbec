import { describe, expect, test, vi } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { runChores } from '../../src/core/schedule.ts'
import { cli } from '../support/commands.ts'
import { dump } from '../support/database.ts'
import { address, ownWorld, times } from '../support/world.ts'

const recorded = async (w) => (await w.sql`select url from auth_sync.project where scope = 'client'`)[0]?.url
const rows = (w) => w.sql`select * from users.users order by id`

async function withUsers(count) {
  const w = await ownWorld()
  const people = await times(count, () => w.signUp('client'))
  for (const person of people) await person.get('/me')
  const other = await w.otherProject('client')
  const stranger = other.addUser()
  return { w, people, other, stranger, env: { ...w.env, ...other.env } }
}

test.each([
  ['token', async (w) => (await w.signUp('client')).get('/me')],
  ['webhook', (w) => w.hooks.client.inserted(w.client.addUser())],
  ['reconcile', (w) => reconcile(w.services)],
])('an empty scope takes its project from the first %s', async (_, act) => {
  const w = await ownWorld()
  await w.as('client', await w.business.token(w.business.addUser())).get('/me')
  await runChores(w.services)
  await reconcile(w.services, { dryRun: true })
  expect(await recorded(w)).toBeUndefined()
  await act(w)
  expect(await recorded(w)).toBe(w.client.url)
})

describe.each([1, 15])('with %i user(s) and another project set', (count) => {
  test('a start changes nothing, lets no stranger in, signs nobody out, and names both projects', async () => {
    const { w, people, other, stranger, env } = await withUsers(count)
    const before = await rows(w)
    const wrong = await w.another({ ...other.env, RECONCILE_INTERVAL_MINUTES: '60' })
    await vi.waitFor(() => expect(wrong.logs.join()).toContain('reconciled'), 10_000)

    const replies = await Promise.all([
      wrong.as('client', people[0].token).get('/me'),
      wrong.as('client', await other.token(stranger)).get('/me'),
      wrong.hooks.client.inserted(stranger),
      wrong.admin.delete(`/users/${people[0].id}`),
      wrong.admin.post('/users', { scope: 'client', email: address() }),
    ])
    expect(replies.map((reply) => reply.outcome)).toEqual(Array(5).fill('500 misconfigured'))
    expect(replies[0].body.detail).not.toContain(other.url)

    const [command, doctor] = [await cli(['reconcile'], env), await cli(['doctor'], env)]
    const status = (await wrong.admin.get('/status')).body
    for (const told of [
      wrong.logs.join(),
      command.output,
      doctor.output,
      status.client.projectFault,
      replies[3].body.detail,
    ]) {
      expect([told.includes(w.client.url), told.includes(other.url)]).toEqual([true, true])
    }
    expect([command.code, doctor.code, status.business.projectFault]).toEqual([1, 1, undefined])
    expect(await rows(w)).toEqual(before)
    expect((await people[0].get('/me')).outcome).toBe(200)
  })
})

test('a run that the right project began is not finished against the wrong one', async () => {
  const { w, people, other } = await withUsers(2)
  const wrong = await w.another(other.env)
  expect((await reconcile(w.services, { maxCalls: 1 })).status).toBe('paused')
  // The new instance's own schedule may hold the lease for a moment.
  const status = await vi.waitUntil(async () => {
    const { status } = await reconcile(wrong.services)
    return status !== 'busy' && status
  }, 20_000)
  expect(status).toBe('failed')
  expect(await rows(w)).toHaveLength(people.length)
})

test('--force moves the scope to the other project, unless its key is wrong or it is a dry run', async () => {
  const { w, other, stranger, env } = await withUsers(3)
  const wrong = await w.another(other.env)
  const me = async () => (await wrong.as('client', await other.token(stranger)).get('/me')).outcome
  expect(await me()).toBe('500 misconfigured')

  expect((await reconcile(wrong.services, { force: true, dryRun: true })).tallies.client.missing).toBe(3)
  expect(
    (await cli(['reconcile', '--force'], { ...env, CLIENT_SUPABASE_SECRET_KEY: 'sb_secret_no' })).code,
  ).toBe(1)
  expect(await recorded(w)).toBe(w.client.url)

  expect((await cli(['reconcile', '--force'], env)).code).toBe(0)
  expect((await rows(w)).map((row) => row.id)).toEqual([stranger.id])
  expect(await me()).toBe(200)
})

test.each([
  [4, 200],
  [2, '500 misconfigured'],
])('a project at a new address that knows %i of 5 users gives %s', async (known, outcome) => {
  const { w, people, other } = await withUsers(5)
  for (const { user } of people.slice(0, known)) other.addUser(user)
  const moved = await w.another(other.env)
  expect((await moved.as('client', await other.token(people[0].user)).get('/me')).outcome).toBe(outcome)
  expect(await recorded(w)).toBe(outcome === 200 ? other.url : w.client.url)
})

test('a project that cannot be asked is neither accepted nor blamed', async () => {
  const { w, other, stranger } = await withUsers(1)
  other.fault = (call) => call.includes('/admin/') && 503
  const wrong = await w.another(other.env)
  expect((await wrong.as('client', await other.token(stranger)).get('/me')).outcome).toBe(
    '503 auth_unavailable',
  )
  expect((await wrong.admin.get('/status')).outcome).toBe(200)
})

test('with rows but no project on record, strangers who got in do not vouch for their project', async () => {
  const { w, people, other } = await withUsers(2)
  await w.sql`delete from auth_sync.project`
  const wrong = await w.another(other.env)
  expect((await wrong.as('client', people[0].token).get('/me')).outcome).toBe('500 misconfigured')
  for (const user of await times(10, () => other.addUser({ created_at: '2020-01-01T00:00:00Z' })))
    await wrong.hooks.client.updated(user)
  for (const user of await times(10, () => other.addUser()))
    await wrong.as('client', await other.token(user)).get('/me')

  const before = await rows(w)
  expect((await reconcile(wrong.services)).tallies.client).toMatchObject({
    created: 0,
    error: expect.stringContaining(other.url),
  })
  expect(await rows(w)).toEqual(before)

  await runChores(w.services)
  expect(await recorded(w)).toBe(w.client.url)
})

test('rows with no scope survive a wrong project, although the other one knows most of them', async () => {
  const w = await ownWorld()
  const users = [
    ...(await times(20, () => w.business.addUser())),
    ...(await times(3, () => w.client.addUser())),
  ]
  await w.sql`insert into users.users (id, email) select unnest(${users.map((user) => user.id)}::uuid[]), ''`
  const wrong = await w.another((await w.otherProject('client')).env)
  expect((await reconcile(wrong.services)).status).toBe('failed')
  expect(await rows(w)).toHaveLength(23)
})

describe('a user who is back in Auth', () => {
  async function erased() {
    const { w, people } = await withUsers(1)
    const [ann] = people
    w.client.users.delete(ann.id)
    const deletedAt = w.now()
    await w.hooks.client.deleted(ann.user, deletedAt)
    w.advance(2000)
    w.client.addUser(ann.user)
    const signIn = async () => (await w.as('client', await w.client.token(ann.user)).get('/me')).outcome
    return { w, ann, deletedAt, signIn }
  }

  test('gets in at their next sign-in, and the repeated deletion does not erase them again', async () => {
    const { w, ann, deletedAt, signIn } = await erased()
    expect(await signIn()).toBe(200)
    await w.hooks.client.deleted(ann.user, deletedAt)
    expect(await w.row(ann.id)).toBeDefined()
    expect((await ann.get('/me')).status).toBe(401)
  })

  test('is copied in by reconcile', async () => {
    const { w, ann } = await erased()
    expect((await reconcile(w.services)).tallies.client.created).toBe(1)
    expect((await w.row(ann.id)).email).toBe(ann.user.email)
  })

  test('is not revived by a late token or webhook', async () => {
    const { w, ann, deletedAt } = await erased()
    const before = await dump(w.sql)
    const unseen = await w.client.token(ann.user, { iat: Math.floor(deletedAt / 1000) - 1 })
    for (const token of [ann.token, unseen])
      expect((await w.as('client', token).get('/me')).outcome).toBe('401 user_deleted')
    await w.hooks.client.updated(ann.user, deletedAt - 1)
    expect(await dump(w.sql)).toBe(before)
  })

  test('is not revived by a read that began before a second deletion', async () => {
    const { w, ann, signIn } = await erased()
    w.client.fault = async (call) => {
      if (!call.endsWith(ann.id)) return undefined
      w.client.fault = undefined
      await w.remove(ann)
      return Response.json(ann.user)
    }
    expect(await signIn()).toBe('401 user_deleted')
    expect(await w.row(ann.id)).toBeUndefined()
  })

  test('is not signed out while Auth cannot be asked', async () => {
    const { w, signIn } = await erased()
    w.client.fault = (call) => call.includes('/admin/') && 503
    expect(await signIn()).toBe('503 auth_unavailable')
  })

  test('is erased by a later deletion that is dated by their last update', async () => {
    const { w, ann, deletedAt, signIn } = await erased()
    await signIn()
    w.client.users.delete(ann.id)
    await w.hooks.client.deleted(ann.user, deletedAt - 60_000)
    expect(await signIn()).toBe('401 user_deleted')
  })
})
