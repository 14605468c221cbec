import { expect, onTestFinished, test, vi } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { startDelayingProxy } from '../support/delaying-proxy.ts'
import { libraryOf } from '../support/library.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { address, createWorld, ownWorld } from '../support/world.ts'

test.each([
  ['Node', undefined, { known: 1, refreshed: 2, newSession: 3, newUser: 3, withLink: 5, deletion: 6 }],
  [
    'workerd',
    launchOnWorkerd,
    { known: 1, refreshed: 2, newSession: 3, newUser: 3, withLink: 5, deletion: 6 },
  ],
])('on %s, each kind of request takes this many round trips to Postgres', async (_, launch, expected) => {
  const w = await createWorld({}, launch)
  const proxy = await startDelayingProxy(w.env.DATABASE_URL, 5)
  onTestFinished(proxy.close)
  onTestFinished(w.close)
  const far = await w.another({ DATABASE_URL: proxy.url })
  const company = await w.company()
  const me = async (token) => far.as('client', await token).get('/me')

  async function tripsOf(request) {
    const before = proxy.trips
    expect((await request()).outcome).toBe(200)
    // Work after the response counts too.
    await sleep(60)
    return proxy.trips - before
  }

  async function round() {
    const [ann, bo] = [w.client.addUser(), w.client.addUser({ email: address() })]
    const customer = await company.add({ name: 'Bo', email: bo.email })
    const token = await w.client.token(ann, { iat: Math.floor(w.now() / 1000) - 60 })
    const trips = {
      newUser: await tripsOf(() => me(token)),
      known: await tripsOf(() => me(token)),
      refreshed: await tripsOf(() => me(w.client.refresh(ann, token))),
      newSession: await tripsOf(() => me(w.client.token(ann))),
      withLink: await tripsOf(() => me(w.client.token(bo))),
    }
    expect(await company.linkOf(customer)).toBe(bo.id)
    w.client.users.delete(bo.id)
    return { ...trips, deletion: await tripsOf(() => far.hooks.client.deleted(bo)) }
  }

  // A connection describes a statement at its first use, which on Node is not again.
  for (let warming = 0; warming < 3; warming++) await round()
  // A webhook's arrival is noted at most once a second, after the response. That is the deletion's last trip.
  await sleep(1100)
  await me(w.client.token(w.client.addUser()))
  expect(await round()).toEqual(expected)
})

test('a known client or guest costs one read of the records', async () => {
  const w = await ownWorld()
  const proxy = await startDelayingProxy(w.env.DATABASE_URL, 5)
  onTestFinished(proxy.close)
  const [auth, { id: companyId }] = [libraryOf(w, { env: { DATABASE_URL: proxy.url } }), await w.company()]
  const { user } = await auth.authenticate((await w.signUp('client')).token)
  for (const person of [{ user }, { email: address(), name: 'Gina Ek' }]) {
    const ensure = () => auth.customers.ensure({ companyId, ...person })
    for (let warming = 0; warming < 3; warming++) await ensure()
    const [trips, calls] = [proxy.trips, w.client.calls.length]
    await ensure()
    expect([proxy.trips - trips, w.client.calls.length - calls]).toEqual([1, 0])
  }
})

test('a webhook does not wait for the note of its arrival', async () => {
  const w = await ownWorld()
  await w.sql.begin(async (tx) => {
    await tx`lock table auth_sync.webhook_arrival`
    expect((await w.hooks.client.inserted(w.client.addUser())).outcome).toBe(200)
  })
  await vi.waitFor(
    async () => expect(await w.sql`select from auth_sync.webhook_arrival`).toHaveLength(1),
    5000,
  )
})
