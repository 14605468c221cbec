import { expect, onTestFinished, test, vi } from 'vitest'
import { spawnService } from '../support/cli.ts'
import { FOR_LONG } from '../support/dates.ts'
import { createKey } from '../support/fake-project.ts'
import { launchDay, throttle } from '../support/launch-day.ts'
import { address, ownWorld, times } from '../support/world.ts'

test.each(['a core', 'a fifth of a core'])(
  'while 3,000 sign in at once on %s, nobody else is refused, and all of them get in',
  async (share) => {
    const w = await ownWorld()
    const service = await spawnService(w.env)
    onTestFinished(() => service.child.kill('SIGKILL'))
    const before = () =>
      share !== 'a core' && onTestFinished(throttle((signal) => service.child.kill(signal)))
    const day = await launchDay(service.url, w.client, { crowd: 3000, seconds: 150, before })
    for (const [name, answers] of Object.entries(day.others))
      expect([name, [...new Set(answers.map(({ status }) => status))]]).toEqual([name, [200]])
    expect(day.admitted).toBe(3000)
    const [{ count }] = await w.sql`select count(*)::int from auth_sync.event where type = 'session.started'`
    expect(count).toBe(3000 + 102)
  },
  200_000,
)

test('sign-ins that cannot be stored take no place of others, and are told to come back at different times', async () => {
  const w = await ownWorld({ MAX_CONCURRENT_REQUESTS: '10' })
  const [ann, bo] = await times(2, () => w.signUp('client'))
  for (const person of [ann, bo]) await person.get('/me')
  await w.sql
    .unsafe(`
    create function slow() returns trigger language plpgsql as $$ begin perform pg_sleep(1); return new; end $$;
    create trigger slow before insert on users.users for each row execute function slow()`)
    .simple()

  const replies = []
  const { waitingRoom } = w.services.lanes.guard
  for (const person of await times(300, () => w.signUp('client'))) {
    const before = waitingRoom.size
    replies.push(person.get('/me'))
    // One by one, because a sign-in has a place while its user is read.
    await vi.waitFor(() => expect(waitingRoom.size).not.toBe(before), { interval: 1, timeout: 5000 })
  }
  const refreshed = w.as('client', await w.client.refresh(ann.user, ann.token))
  const others = [
    ann.get('/me'),
    refreshed.get('/me'),
    w.change(bo, { banned_until: FOR_LONG }),
    w.root.get('/readyz'),
  ]
  expect((await Promise.all(others)).map(({ outcome }) => outcome)).toEqual([200, 200, 200, 200])

  // The ban's copy in the row does not wait behind the crowd, and neither does a user who comes back.
  expect((await w.row(bo.id)).banned_until).not.toBeNull()
  const back = await w.client.token(ann.user)
  expect((await w.as('client', back).get('/me')).outcome).not.toBe('503 overloaded')

  const refused = (await Promise.all(replies)).filter(({ outcome }) => outcome === '503 overloaded')
  expect(new Set(refused.map(({ headers }) => headers.get('retry-after'))).size).toBeGreaterThan(3)
})

test('users who fill every place leave room for bans, deletions and the health checks', async () => {
  const w = await ownWorld({ MAX_CONCURRENT_REQUESTS: '2' })
  const [ann, bo, cy, di] = await times(4, () => w.signUp('client'))
  for (const person of [ann, bo, cy, di]) await person.get('/me')
  const { edits } = await w.sql.begin(async (tx) => {
    await tx`select from users.users where id = ${ann.id} for update`
    const edits = times(2, () => ann.patch('/me', { globalName: 'Ann' }))
    const waits = () =>
      w.sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`
    await vi.waitFor(async () => expect(await waits()).not.toHaveLength(0), 2500)
    await vi.waitFor(async () => expect((await bo.get('/me')).outcome).toBe('503 overloaded'))
    const others = [
      await w.change(bo, { banned_until: FOR_LONG }),
      await w.remove(cy),
      await w.admin.put(`/users/${di.id}/ban`, { reason: 'Test' }),
      await w.root.get('/readyz'),
    ]
    expect(others.map(({ outcome }) => outcome)).toEqual([200, 200, 200, 200])
    return { edits }
  })
  await edits
})

test('links that wait for a trigger leave the connections to known tokens, other sign-ins and companies', async () => {
  const w = await ownWorld()
  const [company, other, ann] = [await w.company(), await w.company(), await w.signUp('client')]
  await ann.get('/me')
  const people = await times(24, () => w.signUp('client'))
  for (const { user } of people) await company.add({ name: 'Slow', email: user.email })
  await w.sql
    .unsafe(`
    create function slow() returns trigger language plpgsql as $$ begin perform pg_sleep(1.5); return new; end $$;
    create trigger slow before update on companies.company_customer for each row execute function slow()`)
    .simple()

  let isOver = false
  const signIns = times(24, (n) => people[n].get('/me')).finally(() => (isOver = true))
  let [most, rounds] = [0, 0]
  for (; !isOver; rounds++) {
    const others = [
      ann.get('/me'),
      (await w.signUp('client')).get('/me'),
      other.owner.post(`${other.path}/customers`, { email: address() }),
    ]
    expect((await Promise.all(others)).map(({ outcome }) => outcome)).toEqual([200, 200, 201])
    most = Math.max(
      most,
      (
        await w.sql`select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`
      ).length,
    )
  }
  expect([most, rounds > 10]).toEqual([2, true])
  expect(new Set((await signIns).map(({ outcome }) => outcome))).toEqual(new Set([200]))

  await w.sql`drop trigger slow on companies.company_customer`
  await w.chores()
  expect(
    await w.sql`select from companies.company_customer where name = 'Slow' and user_id is null`,
  ).toHaveLength(0)
})

test('a sign-in is refused while the app holds the lock on its row, and the earlier sessions go on', async () => {
  const w = await ownWorld()
  const ann = await w.signUp('client')
  await ann.get('/me')
  const [again, refreshed] = [await w.client.token(ann.user), await w.client.refresh(ann.user, ann.token)]
  const me = async (token) => (await w.as('client', token).get('/me')).outcome
  await w.sql.begin(async (tx) => {
    await tx`select from users.users where id = ${ann.id} for update`
    expect(await Promise.all([ann.token, refreshed, again].map(me))).toEqual([
      200,
      200,
      '503 database_unavailable',
    ])
  })
  expect(await me(again)).toBe(200)
})

test('tokens that wait for keys while Auth hangs hold up no token whose key is known', async () => {
  const w = await ownWorld()
  const ann = await w.signUp('client')
  await ann.get('/me')
  const key = await createKey()
  const [refreshed, tokens] = [
    await w.client.refresh(ann.user, ann.token),
    await times(70, () => w.client.token(ann.user, {}, key)),
  ]
  w.advance(60_000)
  w.client.fault = () => 'hang'
  const answers = []
  const strangers = times(70, async (n) => answers.push(await w.as('client', tokens[n]).get('/me')))
  await vi.waitFor(() => expect(w.services.lanes.guard.waitingRoom.size).toBe(70), 2000)
  expect([(await w.as('client', refreshed).get('/me')).outcome, answers]).toEqual([200, []])
  await strangers
})
