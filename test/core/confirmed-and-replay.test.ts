import { expect, test, vi } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { libraryOf } from '../support/library.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

const now = () => new Date(w.now()).toISOString()
const confirmations = async ({ id }) =>
  (await w.eventsOf(id)).filter((type) => type === 'user.confirmed').length

test('user.confirmed comes once, when the first email or phone is confirmed', async () => {
  const ann = await w.signUp('client', { email_confirmed_at: undefined })
  await w.hooks.client.inserted(ann.user)
  expect(await confirmations(ann)).toBe(0)

  const phone = { phone: '4915112345', phone_confirmed_at: now() }
  await times(4, () => w.change(ann, phone))
  await w.change(ann, { phone: '', phone_confirmed_at: undefined })
  await w.change(ann, { email_confirmed_at: now() })
  await reconcile(w.services)
  expect(await confirmations(ann)).toBe(1)

  await w.remove(ann)
  w.advance(2000)
  await w.hooks.client.inserted(w.client.addUser({ id: ann.id }))
  expect(await confirmations(ann)).toBe(2)
})

test('reconcile announces a missed confirmation, and none from before the database had the event', async () => {
  const missed = await w.signUp('client')
  const old = await w.signUp('client', { email_confirmed_at: '2025-01-01T00:00:00Z' })
  await reconcile(w.services)
  await w.change(old, { phone: '4915154321', phone_confirmed_at: now(), email_confirmed_at: now() })
  expect([await w.eventsOf(missed.id), await confirmations(old)]).toEqual([
    ['user.created', 'user.confirmed'],
    0,
  ])
})

test('a sign-in by SMS welcomes a new user, and not one of two years', async () => {
  const byPhone = () => ({
    email: '',
    email_confirmed_at: undefined,
    phone: '4915112345',
    phone_confirmed_at: now(),
  })
  const longAgo = new Date(w.now() - 2 * 365 * 86_400_000).toISOString()
  const people = [
    await w.signUp('client', byPhone()),
    await w.signUp('client', { ...byPhone(), created_at: longAgo }),
    await w.signUp('client', { ...byPhone(), created_at: longAgo }),
    await w.signUp('client', { ...byPhone(), created_at: longAgo, phone_confirmed_at: undefined }),
  ]
  await people[2].get('/me')
  await w.change(people[3], {})
  for (const person of people) await w.change(person, { phone_confirmed_at: now() })
  expect(await Promise.all(people.map(confirmations))).toEqual([1, 0, 0, 1])
})

test.each([false, true])(
  "a copy's webhook about a user whom Auth lacks welcomes nobody (Auth down: %s)",
  async (isDown) => {
    const stranger = await w.signUp('client')
    w.client.users.delete(stranger.id)
    w.client.fault = (call) => isDown && call.includes('/admin/') && 503
    expect((await w.hooks.client.inserted(stranger.user)).outcome).toBe(200)
    w.client.fault = undefined
    await w.chores()
    expect(await w.eventsOf(stranger.id)).toEqual(isDown ? ['user.created'] : [])
  },
)

test('a confirmation that was reported while Auth was down is announced once Auth agrees', async () => {
  const ann = await w.signUp('client')
  w.client.fault = (call) => call.includes('/admin/') && 503
  await w.hooks.client.created(ann.user)
  w.client.fault = undefined
  const before = await confirmations(ann)
  await w.chores()
  expect([before, await confirmations(ann)]).toEqual([0, 1])
})

test('a subscriber can start from the stored events, and an operator can replay them', async () => {
  const { owner } = await w.company()
  const since = (await w.sql`select now()`)[0].now.toISOString()
  const second = await w.company()
  const [auth, heard] = [libraryOf(w), { start: [], now: [] }]
  for (const from of ['start', 'now'])
    auth.subscribe(from, ({ userId }) => heard[from].push(userId), { types: ['company.created'], from })
  expect(() => auth.subscribe('typo', () => {}, { from: 'beginning' })).toThrow('start or now')
  auth.startSchedule()
  const hears = (expected) => vi.waitFor(() => expect(heard).toEqual(expected), 20_000)
  await hears({ start: [owner.id, second.owner.id], now: [] })

  const replay = async (name, body) => (await w.admin.post(`/subscribers/${name}/replay`, body)).outcome
  expect([await replay('start', { since }), await replay('now', { since })]).toEqual([204, 204])
  await hears({ start: [owner.id, second.owner.id, second.owner.id], now: [second.owner.id] })
  expect([await replay('nobody', { since }), await replay('now', { since: 'yesterday' })]).toEqual([
    '404 not_found',
    '400 invalid_request',
  ])
})

test('a replay during a delivery is not undone by it', async () => {
  const [auth, heard] = [libraryOf(w), []]
  async function handle({ id }) {
    if (heard.push(id) === 2)
      await w.admin.post('/subscribers/busy/replay', { since: '2020-01-01T00:00:00Z' })
  }
  auth.subscribe('busy', handle, { types: ['company.created'], from: 'start' })
  await times(2, () => w.company())
  auth.startSchedule()
  await vi.waitFor(() => expect(heard.slice(2, 4)).toEqual([heard[0] ?? 'the first', heard[1]]), 20_000)
})
