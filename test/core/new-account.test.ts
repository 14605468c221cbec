import { decodeJwt } from 'jose'
import { describe, expect, onTestFinished, test } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { FOR_LONG } from '../support/dates.ts'
import { startDelayingProxy } from '../support/delaying-proxy.ts'
import { address, ownWorld, times, useWorld } from '../support/world.ts'

// Ann is deleted, and Bob's account is made at her id before we have erased her.

const w = useWorld()
const erasuresOf = async ({ id }, world = w) =>
  (await world.eventsOf(id)).filter((type) => type === 'user.deleted').length

/** With `byToken`, no webhook or answer has told us when she was created. */
async function createAnn({ byToken = false } = {}) {
  const company = await w.company()
  const ann = await w.signUp('client', { user_metadata: { name: 'Ann Lee' } })
  const record = await company.add({ name: 'Ann', email: byToken ? undefined : ann.user.email })
  await ann.patch('/me/profile', { nickname: 'Annie' })
  await w.sql`update companies.company_customer set user_id = ${ann.id} where id = ${record.id}`
  return { ...ann, link: () => company.linkOf(record) }
}

/** Returns Bob, and the webhook of Ann's deletion, which is not sent yet. */
async function replace(ann) {
  w.client.users.delete(ann.id)
  const deletedAt = w.now()
  w.advance(2)
  const bob = await w.signUp('client', { id: ann.id, email: address('bob') })
  return { bob, report: () => w.hooks.client.deleted(ann.user, deletedAt) }
}

async function expectNothingOf(ann, bob) {
  const { body } = await bob.get('/me/export')
  expect(body).toMatchObject({
    user: { email: bob.user.email, globalName: null, loginCount: 1 },
    profile: { nickname: null },
    customers: [],
    sessions: [{ id: decodeJwt(bob.token).session_id }],
  })
  expect(body.events.map(({ type }) => type)).toEqual(['session.started', 'user.confirmed', 'user.created'])
  expect([await ann.link(), await erasuresOf(ann), (await ann.get('/me')).status]).toEqual([null, 1, 401])
  expect([
    ...(await w.sql`select kind from auth_sync.pending where id = ${ann.id} and kind = 'erase'`),
  ]).toEqual([])
}

describe.each([{ byToken: false }, { byToken: true }])('with Ann known %o', (how) => {
  test.each(
    [
      ['deletion', 'sign-up'],
      ['sign-up', 'deletion'],
      ['request', 'deletion'],
      ['reconcile', 'deletion', 'deletion'],
    ].map((order) => [order]),
  )('Bob inherits nothing in the order %j', async (order) => {
    const ann = await createAnn(how)
    const { bob, report } = await replace(ann)
    const steps = {
      deletion: report,
      'sign-up': () => w.hooks.client.created(bob.user),
      request: () => bob.get('/me'),
      reconcile: () => reconcile(w.services),
    }
    for (const step of order) await steps[step]()
    await expectNothingOf(ann, bob)
  })

  test.each(['request', 'chores', 'reconcile'])(
    'nor if the deletion came while Auth was away, and then %s',
    async (next) => {
      const ann = await createAnn(how)
      const { bob, report } = await replace(ann)
      w.client.fault = (call) => call.includes('/admin/') && 503
      await report()
      w.client.fault = undefined
      await { request: () => bob.get('/me'), chores: w.chores, reconcile: () => reconcile(w.services) }[
        next
      ]()
      await expectNothingOf(ann, bob)
    },
  )

  test("nor by the dashboard's webhook, which is dated after his sign-up", async () => {
    const ann = await createAnn(how)
    w.advance(1000)
    const { bob } = await replace(ann)
    w.advance(5000)
    await w.reportByDashboard(ann)
    await expectNothingOf(ann, bob)
  })
})

test("a deletion that is reported during Bob's request does not sign him out", async () => {
  const ann = await createAnn()
  w.advance(1000)
  const { bob, report } = await replace(ann)
  await (await w.company()).add({ email: bob.user.email })
  w.client.fault = async (call) => {
    if (!call.endsWith('/settings')) return
    await expect.poll(async () => (await w.row(bob.id)).email).toBe(bob.user.email)
    w.client.fault = () => 503
    await report()
    w.client.fault = undefined
  }
  expect((await bob.get('/me')).body).toMatchObject({ email: bob.user.email, globalName: null })
})

test('nor does one that is reported in an outage, after his own question has failed', async () => {
  const ann = await createAnn()
  w.advance(2000)
  const { bob, report } = await replace(ann)
  w.advance(2000)
  const caller = w.as('client', await w.client.token(bob.user))
  await (await w.company()).add({ email: bob.user.email })
  w.client.fault = (call) => call.includes('/admin/') && 503
  await caller.get('/me')
  await report()
  expect((await caller.get('/me')).outcome).toBe('503 auth_unavailable')
  w.client.fault = undefined
  expect((await caller.get('/me')).body).toMatchObject({ email: bob.user.email, globalName: null })
})

test("in a burst of Bob's requests, only those fail whose question to Auth fails", async () => {
  // With a distant database, other requests are always waiting for their turn.
  const proxy = await startDelayingProxy(w.env.DATABASE_URL, 20)
  onTestFinished(proxy.close)
  const [ann, distant] = [await createAnn(), await w.another({ DATABASE_URL: proxy.url })]
  await w.remove(ann)
  w.advance(3000)
  const bob = await distant.signUp('client', { id: ann.id })
  let asked = 0
  w.client.fault = (call) => call.endsWith(bob.id) && ++asked <= 2 && sleep(150).then(() => 503)
  const refused = (await times(60, () => bob.get('/me'))).filter(({ status }) => status !== 200)
  expect(refused.map(({ outcome }) => outcome)).toEqual(Array(2).fill('503 auth_unavailable'))
})

test.each([
  ['a token from the second of his sign-up', (ann) => ann.patch('/me', { globalName: 'Ann Lee' })],
  [
    "the app's own row",
    ({ id }) =>
      w.sql`insert into users.users (id, email, full_name, scope) values (${id}, '', 'Ann Lee', 'client')`,
  ],
])("the dashboard's late webhook erases an Ann whom we know only by %s", async (_, show) => {
  w.startNextSecond()
  const ann = await w.signUp('client')
  const { bob } = await replace(ann)
  await show(ann)
  w.advance(2000)
  await w.reportByDashboard(ann)
  expect([(await bob.get('/me')).body.globalName, await erasuresOf(ann)]).toEqual([null, 1])
})

test("the old project's dashboard webhook does not erase the app's row of a user who has just moved", async () => {
  const user = w.client.addUser()
  await w.sql`insert into users.users (id, email, full_name, scope) values (${user.id}, '', 'Ann Lee', 'client')`
  w.advance(60_000)
  await w.reportByDashboard({
    scope: 'client',
    user: { ...user, created_at: new Date(w.now() - 86_400_000).toISOString() },
  })
  expect([(await w.row(user.id)).full_name, await erasuresOf(user)]).toEqual(['Ann Lee', 0])
})

test("a copy's dashboard webhook does not erase a user who has just signed up", async () => {
  w.startNextSecond()
  w.advance(100)
  const ann = await createAnn({ byToken: true })
  w.advance(2000)
  await w.reportByDashboard(ann)
  expect([(await ann.get('/me')).body.globalName, await ann.link()]).toEqual(['Ann Lee', ann.id])
})

test('a repeat of the deletion, whose answer comes late, does not erase Bob', async () => {
  const [ann, other] = [await createAnn(), await w.another()]
  const deletedAt = w.now()
  w.advance(2000)
  const { bob } = await replace(ann)
  // Each of Auth's answers is then dated by this, so the erasure and the new row could restore the revision.
  bob.user.updated_at = new Date(w.now() + 30_000).toISOString()
  await w.hooks.client.inserted(bob.user)
  w.client.fault = async (call) => {
    if (!call.endsWith(bob.id)) return
    w.client.fault = undefined
    await other.hooks.client.deleted(ann.user, deletedAt)
  }
  await w.hooks.client.deleted(ann.user, deletedAt)
  await expectNothingOf(ann, bob)
})

test('nor when everything comes at once, on two instances', async () => {
  const other = await w.another()
  await times(8, async () => {
    const ann = await createAnn()
    const { bob, report } = await replace(ann)
    await Promise.all([
      report(),
      other.hooks.client.inserted(bob.user),
      other.as('client', bob.token).get('/me'),
      report(),
    ])
    expect((await bob.get('/me')).body).toMatchObject({ email: bob.user.email, globalName: null })
    expect([await ann.link(), await erasuresOf(ann)]).toEqual([null, 1])
  })
})

describe.each([0, 2000])(
  "a user who comes %i ms after Auth's answer that Ann is gone, and before it arrives,",
  (later) => {
    async function overtakeAnswer(ann, user) {
      const signedIn = Promise.withResolvers()
      // With no delay, her last change and his token are from one second.
      w.startNextSecond()
      await w.change(ann, { phone: '4915112345' })
      w.client.users.delete(ann.id)
      w.client.fault = async (call) => {
        if (!call.endsWith(ann.id)) return undefined
        w.client.fault = undefined
        const headers = { Date: new Date(w.now()).toUTCString() }
        w.advance(later + 2)
        const next = await w.signUp('client', user)
        await next.get('/me')
        signedIn.resolve(next)
        return Response.json({ code: 'user_not_found' }, { status: 404, headers })
      }
      expect((await w.hooks.client.deleted(ann.user)).outcome).toBe(200)
      return signedIn.promise
    }

    test('stays signed in, and inherits nothing', async () => {
      const ann = await createAnn()
      await expectNothingOf(ann, await overtakeAnswer(ann, { id: ann.id, email: address('bob') }))
    })

    test('keeps everything if they are Ann, restored', async () => {
      const ann = await createAnn()
      const { body } = await (await overtakeAnswer(ann, ann.user)).get('/me')
      expect([body.globalName, await ann.link(), await erasuresOf(ann)]).toEqual(['Ann Lee', ann.id, 0])
    })
  },
)

describe.each([
  [
    'a trigger',
    `create function public.refuse() returns trigger language plpgsql as $$ begin raise 'no'; end $$;
     create trigger refuse before update or delete on users.users for each row execute function public.refuse()`,
    'drop function public.refuse cascade',
    'refuse()',
  ],
  [
    'a foreign key',
    'create table public.invoice (user_id uuid references users.users); insert into public.invoice select id from users.users',
    'drop table public.invoice',
    'invoice_user_id_fkey',
  ],
])('while %s refuses the erasure', (_, obstacle, removal, cause) => {
  test.each(['before', 'after'])(
    'Bob, who signed up %s the report, is told why he has no row',
    async (when) => {
      const ann = await createAnn()
      const undo = await w.alter(obstacle, removal)
      if (when === 'after') await w.remove(ann)
      const { bob, report } = await replace(ann)
      expect((await report()).outcome).toBe(200)
      await w.chores()
      const { outcome, body } = await bob.get('/me')
      expect([outcome, body.detail]).toEqual(['409 conflict', expect.stringContaining(cause)])

      await undo()
      await w.chores()
      await expectNothingOf(ann, bob)
    },
  )

  test('a ban of Bob holds once he has a row', async () => {
    const ann = await createAnn()
    const undo = await w.alter(obstacle, removal)
    const { bob, report } = await replace(ann)
    await report()
    expect((await w.change(bob, { banned_until: FOR_LONG })).outcome).toBe(200)
    await undo()
    expect((await bob.get('/me')).outcome).toBe('403 user_banned')
  })

  test('Ann can be restored, and keeps what is left', async () => {
    const ann = await createAnn()
    const undo = await w.alter(obstacle, removal)
    await w.remove(ann)
    w.advance(2000)
    w.client.addUser(ann.user)
    if (cause === 'refuse()') await undo()
    expect((await w.as('client', await w.client.token(ann.user)).get('/me')).body.globalName).toBe('Ann Lee')
  })
})

test("Bob's export has no event of an erasure that went on after its user.deleted", async () => {
  const ann = await createAnn()
  const undo = await w.alter(
    'alter table companies.company_customer add constraint linked check (user_id is not null) not valid',
    'alter table companies.company_customer drop constraint linked',
  )
  const { bob, report } = await replace(ann)
  await report()
  await undo()
  await expectNothingOf(ann, bob)
})

test('the deletion of an account that we never saw leaves the next one alone', async () => {
  const { bob, report } = await replace(await w.signUp('client'))
  await w.hooks.client.created(bob.user)
  await bob.patch('/me', { globalName: 'Bob' })
  await report()
  expect([(await bob.get('/me')).body.globalName, await erasuresOf(bob)]).toEqual(['Bob', 0])
})

test('a name that a late token of hers has brought goes with her', async () => {
  const [ann, at] = [await w.signUp('client', { user_metadata: { name: 'Ann Lee' } }), w.now()]
  const { bob, report } = await replace(ann)
  await w.hooks.client.created(bob.user)
  await w.as('client', await w.client.token(ann.user, { iat: Math.floor(at / 1000) - 1 })).get('/me')
  await report()
  expect((await bob.get('/me')).body.globalName).toBeNull()
})

test.each(['his own', 'her'])(
  'a token of hers from the second of his sign-up with %s email brings no name',
  async (whose) => {
    const ann = await w.signUp('client', { user_metadata: { name: 'Ann Lee' } })
    const { bob, report } = await replace(ann)
    if (whose === 'her') bob.user.email = ann.user.email
    const iat = Math.floor(Date.parse(bob.user.created_at) / 1000)
    bob.user.created_at = bob.user.updated_at = new Date(iat * 1000 + 300).toISOString()
    await w.hooks.client.created(bob.user)
    await w.as('client', await w.client.token(ann.user, { iat })).get('/me')
    await report()
    expect((await bob.get('/me')).body.globalName).toBeNull()
  },
)

test.each(['no row', "Bob's row"].flatMap((row) => [0, 500].map((late) => [row, late])))(
  'what she stores in %s while Auth is asked about her deletion, dated %i ms after his sign-up, goes with her',
  async (row, late) => {
    const ann = await w.signUp('client')
    w.advance(2000)
    const { bob } = await replace(ann)
    if (row !== 'no row') await w.hooks.client.created(bob.user)
    w.client.fault = async (call) => {
      if (!call.endsWith(bob.id)) return
      w.client.fault = undefined
      expect((await ann.patch('/me', { globalName: 'Ann Lee' })).status).toBe(200)
    }
    await w.hooks.client.deleted(ann.user, Date.parse(bob.user.created_at) + late)
    expect([(await bob.get('/me')).body.globalName, await erasuresOf(ann)]).toEqual([null, 1])
  },
)

test('her first token is refused after a deletion that is dated by its arrival', async () => {
  const ann = await w.signUp('client')
  w.advance(2000)
  await replace(ann)
  w.advance(5000)
  await w.hooks.client.deleted(ann.user)
  expect((await ann.get('/me')).outcome).toBe('401 user_deleted')
})

test("a user who was imported again is not erased by a copy's deletion later on", async () => {
  const ann = await createAnn()
  w.advance(5000)
  w.client.addUser({ ...ann.user, created_at: new Date(w.now()).toISOString() })
  await reconcile(w.services)
  w.advance(15 * 60_000)
  await w.hooks.client.deleted(ann.user)
  expect([(await ann.get('/me')).body.globalName, await ann.link()]).toEqual(['Ann Lee', ann.id])
})

test.each(['request', 'reconcile', 'nothing'])(
  'a user who has moved keeps their row when the old project deletes them, after %s in the new one',
  async (first) => {
    const own = await ownWorld()
    const ann = await own.signUp('client')
    await own.hooks.client.created(ann.user)
    await ann.patch('/me', { globalName: 'Ann Lee' })
    own.advance(2000)
    const [project, leftAt] = [await own.otherProject('client'), own.now() - 1]
    const user = project.addUser({ id: ann.id, email: ann.user.email })
    const moved = await own.another(project.env)
    const caller = moved.as('client', await project.token(user))
    if (first === 'request') await caller.get('/me')
    if (first === 'reconcile') await reconcile(moved.services)

    own.advance(2000)
    await moved.hooks.client.updated(ann.user)
    for (const at of [leftAt, own.now()]) await moved.hooks.client.deleted(ann.user, at)
    expect([(await caller.get('/me')).body.globalName, await erasuresOf(ann, own)]).toEqual(['Ann Lee', 0])
  },
)
