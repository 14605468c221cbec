import { describe, expect, test } from 'vitest'
import { dump } from '../support/database.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld()

test('a deletion erases the user, and leaves their customer record with the business', async () => {
  const company = await w.company()
  const ann = await w.signUp('client', { phone: '4915100000077', user_metadata: { name: 'Annabel Quist' } })
  const customer = await company.add({ name: 'Ann Lee', email: ann.user.email })
  await ann.get('/me', undefined, { 'User-Agent': 'AnnsPhone/1' })

  await w.remove(ann)
  expect((await company.owner.get(`${company.path}/customers/${customer.id}`)).body).toEqual({
    ...customer,
    updatedAt: expect.any(String),
  })
  expect(await dump(w.sql)).not.toMatch(/4915100000077|Quist|AnnsPhone/)
  expect((await w.eventsOf(ann.id)).slice(-2)).toEqual(['customer.unlinked', 'user.deleted'])
})

test('a deleted owner loses their membership, and the company stays', async () => {
  const { id, owner } = await w.company()
  await w.remove(owner)
  expect(await w.sql`select from companies.company_member where company_id = ${id}`).toHaveLength(0)
  expect(await w.sql`select from companies.company where id = ${id}`).toHaveLength(1)
})

test('a soft deletion counts as one, and its hashed address is not stored', async () => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  await w.change(ann, { email: 'h'.repeat(43), deleted_at: new Date().toISOString() })
  expect((await ann.get('/me')).outcome).toBe('401 user_deleted')
  expect(await dump(w.sql)).not.toContain('h'.repeat(43))
})

test('a repeated deletion writes no second event', async () => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  expect((await times(5, () => w.remove(ann))).map((reply) => reply.outcome)).toEqual(Array(5).fill(200))
  expect(await w.eventsOf(ann.id)).toEqual(['user.created', 'session.started', 'user.deleted'])
})

test('no late token or webhook revives a deleted user, even one never seen here', async () => {
  const ann = await w.signUp('client')
  await w.remove(ann)
  w.advance(5000)
  await w.hooks.client.inserted(ann.user)
  await w.hooks.client.updated({ ...ann.user, created_at: new Date(w.now()).toISOString() })
  expect((await ann.get('/me')).outcome).toBe('401 user_deleted')
  expect((await w.as('client', await w.client.token(ann.user)).get('/me')).outcome).toBe('401 user_deleted')
  expect(await w.row(ann.id)).toBeUndefined()
})

test('a deletion wins against a first request on another instance', async () => {
  const other = await w.another()
  const company = await w.company()
  for (let round = 0; round < 10; round++) {
    await times(6, async (n) => {
      const ann = await other.signUp('client')
      const customer = await company.add({ name: 'Ann', email: ann.user.email })
      const delayed = new Promise((resolve) => setTimeout(resolve, n * round)).then(() => w.remove(ann))
      const [first, deleted] = await Promise.all([ann.get('/me'), delayed])

      expect([200, '401 user_deleted']).toContain(first.outcome)
      expect(deleted.outcome).toBe(200)
      expect((await ann.get('/me')).outcome).toBe('401 user_deleted')
      expect([await w.row(ann.id), await company.linkOf(customer)]).toEqual([undefined, null])
    })
  }
})

test('200 deletions at once are all applied', async () => {
  const people = await times(200, () => w.signUp('client'))
  await times(200, (n) => people[n].get('/me'))
  expect(new Set((await times(200, (n) => w.remove(people[n]))).map((reply) => reply.outcome))).toEqual(
    new Set([200]),
  )
  expect(
    await w.sql`select from users.users where id = any(${people.map((person) => person.id)})`,
  ).toHaveLength(0)
})

describe('an id that is created anew', () => {
  async function recreate() {
    const old = await w.signUp('client', { user_metadata: { name: 'Earlier' } })
    await old.get('/me')
    const deletedAt = w.now()
    await w.remove(old)
    w.advance(5)
    return { old, deletedAt, fresh: await w.signUp('client', { id: old.id, email: address() }) }
  }

  test('gets in with nothing of the earlier account, whose tokens and webhooks count for nothing', async () => {
    const { old, fresh, deletedAt } = await recreate()
    expect((await fresh.get('/me')).body).toMatchObject({
      email: fresh.user.email,
      globalName: null,
      loginCount: 1,
    })

    await w.hooks.client.deleted(old.user, deletedAt)
    await w.hooks.client.updated({ ...old.user, banned_until: 'infinity' }, deletedAt)
    expect((await old.get('/me')).status).toBe(401)
    const unseen = await w.client.token(old.user, { iat: Math.floor(deletedAt / 1000) - 5 })
    expect((await w.as('client', unseen).get('/me')).outcome).toBe('401 user_deleted')
    expect((await fresh.get('/me')).body.email).toBe(fresh.user.email)
  })

  test('is believed only once Auth confirms it', async () => {
    const { fresh } = await recreate()
    w.client.fault = (call) => call.includes('/admin/') && 500
    expect((await w.hooks.client.inserted(fresh.user)).outcome).toBe('503 auth_unavailable')
    expect(await w.row(fresh.id)).toBeUndefined()
    w.client.fault = undefined
    await w.hooks.client.inserted(fresh.user)
    expect((await w.row(fresh.id)).email).toBe(fresh.user.email)
  })

  test("is not mistaken for a stale read after the dashboard's deletion, which has no time of its own", async () => {
    const ann = await w.signUp('client')
    w.client.users.delete(ann.id)
    await w.reportByDashboard(ann)
    expect((await ann.get('/me')).outcome).toBe('401 user_deleted')
  })
})

test.each(['', 'on delete restrict', 'deferrable initially deferred'])(
  "when an app's foreign key (%s) blocks the removal, access ends and personal data goes all the same",
  async (clause) => {
    const { owner } = await w.company()
    await owner.patch('/me', { globalName: 'Blocked Owner', avatarUrl: 'https://example.com/blocked.png' })
    const [orders, notes] = [`orders_${owner.id}`, `notes_${owner.id}`].map((name) => w.sql(name))
    await w.sql`create table ${orders} (user_id uuid references users.users ${w.sql.unsafe(clause)})`
    await w.sql`create table ${notes} (user_id uuid references users.users on delete cascade)`
    for (const table of [orders, notes]) await w.sql`insert into ${table} values (${owner.id})`

    expect((await w.remove(owner)).outcome).toBe(200)
    expect((await owner.get('/me')).outcome).toBe('401 user_deleted')
    expect(await w.row(owner.id)).toMatchObject({
      email: '',
      full_name: null,
      avatar_url: null,
      deleted_at: expect.any(Date),
    })
    expect(
      await w.sql`select from ${notes} union all select from companies.company_member where user_id = ${owner.id}`,
    ).toHaveLength(0)
    expect(await w.sql`select from ${orders}`).toHaveLength(1)
  },
)

test('profiles that an app holds on to are blanked', async () => {
  const ann = await w.signUp('client')
  await ann.patch('/me/profile', { lastName: 'Heldfast' })
  await ann.patch('/me/public-profile', { bio: 'Heldfast', slug: 'heldfast' })
  await w.sql`create table reviews (a uuid references users.user_profile, b uuid references users.user_public_profile)`
  await w.sql`insert into reviews values (${ann.id}, ${ann.id})`
  await w.remove(ann)
  expect(await dump(w.sql)).not.toMatch(/heldfast/i)
})

test("access ends even while a long transaction of the app holds up the row's removal", async () => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  await w.sql.begin(async (tx) => {
    await tx`select from users.users where id = ${ann.id} for key share`
    expect((await w.remove(ann)).outcome).toBe(200)
    expect((await ann.get('/me')).outcome).toBe('401 user_deleted')
  })
  await w.chores()
  expect(await w.row(ann.id)).toBeUndefined()
})
