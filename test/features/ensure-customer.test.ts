import { drizzle as onPg } from 'drizzle-orm/node-postgres'
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js'
import { describe, expect, onTestFinished, test } from 'vitest'
import { deskOf, libraryOf, refusalOf } from '../support/library.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

const desk = (options, settings) => deskOf(w, options, settings)

const eventsAt = async ({ id }) =>
  (
    await w.sql`select type from auth_sync.event where company_id = ${id} and type like 'customer.%' order by id`
  ).map(({ type }) => type)
const ban = (gym, { id }) => gym.owner.patch(`${gym.path}/customers/${id}`, { status: 'banned' })

function takeAuthDown() {
  w.client.fault = () => new Response(null, { status: 503 })
  const mend = () => {
    w.client.fault = undefined
  }
  onTestFinished(mend)
  return mend
}

describe('companyCustomer', () => {
  test('eight first requests on two instances make one record and one event', async () => {
    const [gym, ann] = [await w.company(), await w.signUp('client', { user_metadata: { name: 'Ann Lee' } })]
    expect(await desk({})(gym, ann)).toBe('404 not_found')
    const desks = [desk(), desk()]
    const records = await times(8, (index) => desks[index % 2](gym, ann))
    expect(new Set(records.map(({ id }) => id)).size).toBe(1)
    expect(records[0]).toMatchObject({ userId: ann.id, name: 'Ann Lee', email: ann.user.email })
    expect(await eventsAt(gym)).toEqual(['customer.created'])
    for (const id of ['x', crypto.randomUUID()]) expect(await desks[0]({ id }, ann)).toBe('404 not_found')
  })

  test('a ban holds after the customer unlinks the record, and not after staff do', async () => {
    const [gym, visit, ann, bob] = [
      await w.company(),
      desk(),
      await w.signUp('client'),
      await w.signUp('client'),
    ]
    const [hers, his] = [await visit(gym, ann), await visit(gym, bob)]
    await Promise.all([ban(gym, hers), ban(gym, his)])
    expect(await visit(gym, bob)).toBe('403 customer_banned')

    await ann.delete(`/me/customers/${hers.id}/link`)
    await gym.owner.delete(`${gym.path}/customers/${his.id}/link`)
    expect(await visit(gym, ann)).toBe('403 customer_banned')
    expect(await visit(gym, bob)).toMatchObject({ userId: bob.id, status: 'active' })
    expect((await visit(await w.company(), ann)).status).toBe('active')
  })

  test('a record that waits while Auth is down gives 503, and no second record', async () => {
    const [gym, spa, visit, ann] = [await w.company(), await w.company(), desk(), await w.signUp('client')]
    await visit(await w.company(), ann)
    await gym.add({ email: ann.user.email, status: 'banned' })
    const waiting = await spa.add({ email: ann.user.email })
    const mend = takeAuthDown()
    expect([await visit(gym, ann), await visit(spa, ann)]).toEqual([
      '403 customer_banned',
      '503 auth_unavailable',
    ])

    mend()
    expect(await visit(gym, ann)).toBe('403 customer_banned')
    expect(await visit(spa, ann)).toMatchObject({ id: waiting.id, userId: ann.id })
    expect(await eventsAt(spa)).toEqual(['customer.created', 'customer.linked'])
  })

  test('names the usual mistakes', async () => {
    const [gym, ann] = [await w.company(), await w.signUp('client')]
    expect(() => desk('gymId')).toThrow('param and create')
    expect(await desk({ param: 'gymId' })(gym, ann)).toBe('500 misconfigured')
  })
})

describe.each([
  ['postgres.js', onPostgresJs],
  ['node-postgres', onPg],
])('in a transaction on %s', (_, drizzle) => {
  async function setUp() {
    const db = drizzle(w.env.DATABASE_URL)
    onTestFinished(() => db.$client.end())
    const [auth, gym] = [libraryOf(w), await w.company()]
    const checkOut = (email, then = async () => {}, config = undefined) =>
      db.transaction(async (tx) => {
        const ensured = await auth.customers.ensure({ companyId: gym.id, email }, { tx })
        await then()
        return ensured
      }, config)
    return { db, auth, gym, checkOut }
  }

  test('every change rolls back with its event', async () => {
    const { db, auth, gym } = await setUp()
    const [owner, coach] = [await w.signUp('business'), await w.signUp('business')]
    const { user } = await auth.authenticate((await w.signUp('client')).token)
    const work = db.transaction(async (tx) => {
      const spa = await auth.companies.create({ name: 'Undone', ownerId: owner.id }, { tx })
      const member = await auth.members.set({ companyId: spa.id, userId: coach.id, role: 'admin' }, { tx })
      expect(member).toMatchObject({ role: 'admin', createdAt: expect.any(Date) })
      const keep = await auth.customers.ensure({ companyId: gym.id, email: address() }, { tx })
      const drop = await auth.customers.ensure({ companyId: gym.id, user }, { tx })
      const pair = { companyId: gym.id, keep: keep.customer.id, drop: drop.customer.id }
      expect((await auth.customers.merge(pair, { tx })).userId).toBe(user.id)
      throw new Error('The card was declined')
    })
    await expect(work).rejects.toThrow('declined')
    expect([await gym.people(), await eventsAt(gym)]).toEqual([[], []])
    expect((await owner.get('/companies')).body.items).toEqual([])
  })

  test("one guest's checkouts make one record, and do not hold up another guest", async () => {
    const { auth, db, gym, checkOut } = await setUp()
    const email = address()
    const results = await times(6, (index) => checkOut(index % 2 ? email : email.toUpperCase()))
    expect(results.filter(({ created }) => created)).toHaveLength(1)

    await checkOut(address(), async () => expect((await checkOut(address())).created).toBe(true))
    const twice = { companyId: gym.id, email: address() }
    await db.transaction((tx) => times(2, () => auth.customers.ensure(twice, { tx })))
    expect(await gym.people()).toHaveLength(4)
  })

  test('an old snapshot gets a serialization failure, and no second record', async () => {
    const { auth, db, gym, checkOut } = await setUp()
    const email = address()
    const stale = db.transaction(
      async (tx) => {
        await tx.execute('select 1')
        await checkOut(email)
        return auth.customers.ensure({ companyId: gym.id, email }, { tx })
      },
      { isolationLevel: 'repeatable read' },
    )
    await expect(stale).rejects.toMatchObject({ cause: { code: '40001' } })
  })

  test("a refusal names the app's constraint, and leaves the transaction usable", async () => {
    const { auth, db, gym } = await setUp()
    await w.alter(
      'alter table companies.company_customer add constraint needs_name check (name is not null) not valid',
      'alter table companies.company_customer drop constraint needs_name',
    )
    await db.transaction(async (tx) => {
      const guest = { companyId: gym.id, email: address() }
      await expect(auth.customers.ensure(guest, { tx })).rejects.toThrow(
        'needs_name of companies.company_customer',
      )
      await expect(auth.customers.ensure(guest, tx)).rejects.toThrow('{ tx }')
      await auth.customers.ensure({ ...guest, name: 'Gina' }, { tx })
    })
    expect(await gym.people()).toHaveLength(1)
  })
})

describe('a guest', () => {
  test.each([
    ['G <guest@example.com>', 'Guest@Example.com'],
    ['guest@example.com', ' G <guest@example.com>'],
    ['guest@bücher.example', 'guest@xn--bcher-kva.example'],
    ['guest@xn--bcher-kva.example', 'guest@Bücher.example'],
  ])('finds the record %s by %s, and does not change it', async (stored, email) => {
    const gym = await w.company()
    await w.sql`insert into companies.company_customer (company_id, email) values (${gym.id}, ${stored})`
    const ensured = await libraryOf(w).customers.ensure({ companyId: gym.id, email, name: 'Gina' })
    expect([ensured.created, await gym.people()]).toEqual([false, [[null, stored, null]]])
  })

  test("is refused if the email's user is banned under a record with no email", async () => {
    const [gym, ann] = [await w.company(), await w.signUp('client')]
    await ann.get('/me')
    await w.sql`insert into companies.company_customer (company_id, status, user_id) values (${gym.id}, 'banned', ${ann.id})`
    expect(await refusalOf(libraryOf(w).customers.ensure({ companyId: gym.id, email: ann.user.email }))).toBe(
      '403 customer_banned',
    )
  })

  test('gets a linked record only if its user has proved that email', async () => {
    const [gym, auth, ann] = [await w.company(), libraryOf(w), await w.signUp('client')]
    const ensure = (email) => auth.customers.ensure({ companyId: gym.id, email })
    const hers = await desk()(gym, ann)
    expect((await ensure(ann.user.email)).customer.id).toBe(hers.id)

    const eve = await w.signUp('client', { email_confirmed_at: null })
    await eve.get('/me')
    for (const email of [eve.user.email, address()]) {
      await w.sql`insert into companies.company_customer (company_id, email, user_id) values (${gym.id}, ${email}, ${eve.id})`
      expect(await ensure(email)).toMatchObject({ created: true, customer: { userId: null } })
    }

    await w.sql`insert into companies.company_customer (company_id, status, user_id) values (${gym.id}, 'banned', ${ann.id})`
    expect(await refusalOf(ensure(ann.user.email))).toBe('403 customer_banned')
    takeAuthDown()
    expect(await refusalOf(ensure(ann.user.email))).toBe('503 auth_unavailable')
    expect(await refusalOf(ensure('no address'))).toBe('400 invalid_request')
  })
})
