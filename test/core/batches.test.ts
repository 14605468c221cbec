import { expect, test } from 'vitest'
import { libraryOf } from '../support/library.ts'
import { address, ownWorld, times } from '../support/world.ts'

const outcomes = (replies) => replies.map(({ outcome }) => outcome)
const signIn = async (w, user) => w.as('client', await w.client.token(user)).get('/me')
const signInAll = async (w, users) => {
  const tokens = await Promise.all(users.map((user) => w.client.token(user)))
  return Promise.all(tokens.map((token) => w.as('client', token).get('/me')))
}
const transactions = async (w) =>
  (await w.sql`select count(distinct xmin::text)::int from users.users`)[0].count

const trigger = (w, when, body) =>
  w.sql
    .unsafe(`create function theirs() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
      create trigger theirs before ${when} on users.users for each row execute function theirs()`)
    .simple()

test('first and later sign-ins share transactions, and each gets its own row, session and events', async () => {
  const w = await ownWorld()
  // It lets the others catch up with the first, however slowly they arrive.
  await trigger(w, 'insert or update', 'perform pg_sleep(0.003)')
  const users = await times(40, (n) => w.client.addUser({ user_metadata: { name: `Person ${n}` } }))
  for (const loginCount of [1, 2]) {
    const replies = await signInAll(w, users)
    expect(replies.map(({ body }) => body)).toMatchObject(
      users.map(({ id, email }, n) => ({ id, email, globalName: `Person ${n}`, loginCount })),
    )
    expect(await transactions(w)).toBeLessThan(40)
  }
  const events = await w.sql`
    select array_agg(type order by id) as types, bool_and(actor_id = user_id) as own from auth_sync.event group by user_id`
  expect([...events]).toEqual(
    Array(40).fill({ types: ['user.created', 'session.started', 'session.started'], own: true }),
  )
  expect(await w.sql`select from auth_sync.session`).toHaveLength(80)
})

test.each([
  ['refuses', "raise 'no'", '500 misconfigured'],
  ['is slow for', 'perform pg_sleep(0.6)', 200],
])(
  'a trigger that %s one user leaves the others of the batch as they would be alone',
  async (_, action, outcome) => {
    for (const isLater of [false, true]) {
      const [w, email] = [await ownWorld(), address()]
      const users = await times(20, (n) => w.client.addUser(n === 7 ? { email } : {}))
      if (isLater) await signInAll(w, users)
      await trigger(w, 'insert or update', `if new.email = '${email}' then ${action}; end if`)
      const replies = await signInAll(w, users)
      expect(outcomes(replies)).toEqual(users.map((_, n) => (n === 7 ? outcome : 200)))
      for (const { body, status } of replies)
        if (status === 200) expect(body.loginCount).toBe(isLater ? 2 : 1)
    }
  },
)

test("a trigger that skips one user's counters keeps nobody out, and changes no other count", async () => {
  const [w, email] = [await ownWorld(), address()]
  const users = await times(20, (n) => w.client.addUser(n === 7 ? { email } : {}))
  await signInAll(w, users)
  await trigger(w, 'update', `if new.email = '${email}' then return null; end if`)
  expect((await signInAll(w, users)).map(({ body }) => body.loginCount)).toEqual(
    users.map((_, n) => (n === 7 ? 1 : 2)),
  )
})

test('webhooks and sign-ins of the same users, on two instances at once, count each sign-in once', async () => {
  const w = await ownWorld()
  const other = await w.another()
  const users = await times(30, () => w.client.addUser({ email_confirmed_at: undefined }))
  const replies = await Promise.all(
    users.flatMap((user) => [
      w.hooks.client.inserted(user),
      signIn(w, user),
      signIn(w, user),
      signIn({ ...w, as: other.as }, user),
    ]),
  )
  expect(new Set(outcomes(replies))).toEqual(new Set([200]))
  for (const { id } of users) {
    expect((await w.row(id)).login_count).toBe(3)
    expect((await w.eventsOf(id)).sort()).toEqual([
      'session.started',
      'session.started',
      'session.started',
      'user.created',
    ])
  }
})

test("clients whose records are read together each get their own, whatever another's value or household", async () => {
  const w = await ownWorld()
  const [auth, companies] = [
    libraryOf(w, { env: { LOG_LEVEL: 'silent' } }),
    [await w.company(), await w.company()],
  ]
  const users = await times(6, async () => (await auth.authenticate((await w.signUp('client')).token)).user)
  const ensure = (user, n) => auth.customers.ensure({ companyId: companies[n % 2].id, user })
  const records = (await Promise.all(users.map(ensure))).map(({ customer }) => customer)
  await w.sql`
    insert into companies.company_customer (company_id, name, email)
    select ${companies[0].id}, 'Relative ' || n, ${users[0].email} from generate_series(1, 80) as n`

  for (const others of [[], [{ id: users[0].id, email: 'a\0@example.com' }]]) {
    const replies = await Promise.allSettled([...users, ...others].map(ensure))
    expect(replies.slice(0, 6).map(({ value }) => value)).toEqual(
      records.map((customer) => ({ customer, created: false })),
    )
  }
})

test('after the app has changed the type of a column, writes to it work again without a restart', async () => {
  const w = await ownWorld()
  const company = await w.company()
  const add = async () =>
    (await company.owner.post(`${company.path}/customers`, { name: 'Ann', status: 'banned' })).outcome
  expect(await add()).toBe(201)
  await w.sql
    .unsafe(`
    create type standing as enum ('active', 'inactive', 'banned');
    alter table companies.company_customer drop constraint company_customer_status_check, alter status drop default,
      alter status type standing using status::standing`)
    .simple()
  await add()
  expect(await add()).toBe(201)
})

test('webhooks with no news write no row, even a locked one, and still make an older one count for nothing', async () => {
  const w = await ownWorld()
  const users = await times(20, () => w.client.addUser())
  for (const user of users) await w.hooks.client.inserted(user)
  const at = w.now() + 5000
  await w.sql.begin(async (tx) => {
    await tx`select from users.users for update`
    expect(outcomes(await times(20, (n) => w.hooks.client.updated(users[n], at)))).toEqual(
      Array(20).fill(200),
    )
  })
  expect(await w.sql`select from auth_sync.pending`).toHaveLength(0)
  const app_metadata = { providers: ['github'] }
  await times(20, (n) => w.hooks.client.updated({ ...users[n], app_metadata }, at - 1000))
  expect(await w.sql`select from users.users where providers = '{email}'`).toHaveLength(20)
})
