import { expect, test } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { FOR_LONG } from '../support/dates.ts'
import { address, ownWorld, times } from '../support/world.ts'

/**
 * Others go about their business for as long as `noise` lasts. None may fail, and they must get through several
 * rounds meanwhile, which they cannot if they wait for the noise. The slowest answer is printed, not judged.
 */
async function withBystanders(w, noise) {
  const known = await w.signUp('client')
  await known.get('/me')
  let [isOver, rounds, slowest] = [false, 0, 0]
  async function expectOk(send) {
    const startedAt = Date.now()
    expect((await send()).outcome).toBe(200)
    slowest = Math.max(slowest, Date.now() - startedAt)
  }
  async function bystanders() {
    for (; !isOver; rounds++) {
      const [first, second] = [await w.signUp('client'), await w.signUp('client')]
      await Promise.all([known, first, second].map((person) => expectOk(() => person.get('/me'))))
      await Promise.all([
        expectOk(() => w.change(first, { banned_until: FOR_LONG })),
        expectOk(() => w.admin.put(`/users/${second.id}/ban`, { reason: 'Test' })),
      ])
      await sleep(20)
    }
  }
  const [result] = await Promise.all([
    noise().finally(() => {
      isOver = true
    }),
    bystanders(),
  ])
  console.log(`${expect.getState().currentTestName}: ${rounds} rounds, slowest ${slowest} ms`)
  expect(rounds).toBeGreaterThan(3)
  return result
}

/** Keeps `width` requests under way for four seconds, and gives the outcomes that they had. */
async function flood(width, send) {
  const [outcomes, until] = [new Set(), Date.now() + 4000]
  await times(width, async (n) => {
    while (Date.now() < until) outcomes.add((await send(n)).outcome)
  })
  return [...outcomes].sort()
}

const slowTrigger = (w, when, condition, seconds) =>
  w.sql
    .unsafe(`
    create function slow() returns trigger language plpgsql as $$ begin perform pg_sleep(${seconds}); return new; end $$;
    create trigger slow before ${when} on users.users for each row when (${condition}) execute function slow()`)
    .simple()

test.each([
  ['searches', (path) => `${path}/customers?search=${[...'abcdefghijkq'].join('+')}`],
  ['exports', (path) => `${path}/customers/export`],
])('beside twelve %s at once', async (_, url) => {
  const w = await ownWorld()
  const { id, owner, path } = await w.company()
  await w.sql`insert into companies.company_customer (company_id, name) select ${id}, 'abcdefghijk é' || n from generate_series(1, 5000) as n`
  expect(await withBystanders(w, () => flood(12, () => owner.get(url(path))))).toEqual([200])
})

test.each(['10', '3'])(
  'with a pool of %s, beside a user whose row the app holds, and who keeps writing and signing in',
  async (DATABASE_POOL_SIZE) => {
    const w = await ownWorld({ DATABASE_POOL_SIZE })
    const ann = await w.signUp('client')
    await ann.get('/me')
    const send = async (n) =>
      n % 2
        ? ann.patch('/me', { globalName: 'Ann' })
        : w.as('client', await w.client.token(ann.user)).get('/me')
    const outcomes = await w.sql.begin(async (tx) => {
      await tx`select from users.users where id = ${ann.id} for update`
      return withBystanders(w, () => flood(24, send))
    })
    expect(outcomes).toEqual(['503 database_unavailable'])
  },
)

test('beside a user for whom an insert trigger takes ten seconds', async () => {
  const [w, email] = [await ownWorld(), address()]
  await slowTrigger(w, 'insert', `new.email = '${email}'`, 10)
  const user = w.client.addUser({ email })
  const send = async (n) =>
    n % 4 ? w.as('client', await w.client.token(user)).get('/me') : w.hooks.client.inserted(user)
  expect(await withBystanders(w, () => flood(12, send))).toEqual([200, '503 database_unavailable'])
})

test('beside callers who together take every connection of the routes', async () => {
  const w = await ownWorld()
  const people = await times(6, () => w.signUp('client'))
  await slowTrigger(w, 'update', "new.full_name like 'Slow%'", 2)
  await withBystanders(w, () =>
    flood(12, (n) => people[n % 6].patch('/me', { globalName: `Slow ${Math.random()}` })),
  )
})

test('beside a client with 50,000 records at their address', async () => {
  const w = await ownWorld()
  const [{ id }, user] = [await w.company(), w.client.addUser()]
  await w.sql`insert into companies.company_customer (company_id, email) select ${id}, ${user.email} from generate_series(1, 50000)`
  expect(
    await withBystanders(w, () =>
      flood(8, async () => w.as('client', await w.client.token(user)).get('/me')),
    ),
  ).toEqual([200])
})

test('beside forged tokens', async () => {
  const w = await ownWorld({ CLIENT_JWT_SECRET: 'a'.repeat(32) })
  const token = await w.client.token(w.client.addUser(), {}, { alg: 'HS256', privateKey: new Uint8Array(32) })
  expect(await withBystanders(w, () => flood(20, () => w.as('client', token).get('/me')))).toEqual([
    '401 invalid_token',
  ])
})

test('beside a reconcile of 300 new users through a 40 ms trigger, which finishes', async () => {
  const w = await ownWorld()
  await slowTrigger(w, 'insert', 'true', 0.04)
  await times(300, () => w.business.addUser())
  expect(await withBystanders(w, () => reconcile(w.services))).toMatchObject({
    status: 'done',
    tallies: { business: { created: 300 } },
  })
})

test('a deletion and a ban are acknowledged while the app has locked the whole table against reads', async () => {
  const w = await ownWorld()
  const [ann, bo] = await times(2, () => w.signUp('client'))
  for (const person of [ann, bo]) await person.get('/me')
  await w.sql.begin(async (tx) => {
    await tx`lock table users.users`
    const replies = await Promise.all([
      w.remove(ann),
      w.change(bo, { banned_until: FOR_LONG }),
      bo.get('/me'),
    ])
    expect(replies.map(({ outcome }) => outcome)).toEqual([200, 200, '503 database_unavailable'])
  })
  expect([(await ann.get('/me')).outcome, (await bo.get('/me')).outcome]).toEqual([
    '401 user_deleted',
    '403 user_banned',
  ])
})
