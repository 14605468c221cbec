import { describe, expect, test } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { cli } from '../support/commands.ts'
import { FOR_LONG } from '../support/dates.ts'
import { heartbeat } from '../support/heartbeat.ts'
import { address, ownWorld, times } from '../support/world.ts'

const rowCount = async (w) => (await w.sql`select from users.users`).length

async function expectShownAsFailed(w, cause) {
  expect(await w.findings()).toMatch(cause)
  expect((await w.admin.get('/metrics')).body).toContain('auth_sync_reconcile_failed{scope="client"} 1')
  expect(await cli(['doctor'], w.env)).toEqual({ code: 1, output: expect.stringMatching(cause) })
}

test.each([
  ['alter table users.users alter email type varchar(100)', /too long.*character varying\(100\)/],
  [
    "create unique index one_phone on users.users (phone) where phone <> ''",
    /constraint one_phone of users.users/,
  ],
])('with %s, the user who breaks it is counted and everybody else is settled', async (rule, cause) => {
  const w = await ownWorld()
  await w.sql.unsafe(rule)
  const [, gone] = [w.client.addUser({ phone: '49151' }), w.client.addUser()]
  await reconcile(w.services)
  w.client.users.delete(gone.id)
  await times(40, (n) =>
    w.client.addUser(n === 20 ? { email: address('x'.repeat(100)), phone: '49151' } : {}),
  )

  const { code, output } = await cli(['reconcile'], w.env)
  expect([code, output]).toEqual([
    1,
    expect.stringMatching(/created 39, updated 0, deleted 1\n.*refused 1 user/),
  ])
  expect(output).toMatch(cause)
  await expectShownAsFailed(w, cause)
})

test('an erasure that is blocked holds up no other, and is named', async () => {
  const w = await ownWorld()
  const users = await times(10, () => w.client.addUser())
  await reconcile(w.services)
  await w.sql`create table orders (user_id uuid references users.users)`
  await w.sql`insert into orders values (${users[0].id})`
  for (const { id } of users.slice(0, 3)) w.client.users.delete(id)
  expect(await reconcile(w.services)).toMatchObject({
    status: 'done',
    tallies: { client: { deleted: 3, blocked: 1, obstacle: expect.stringContaining('orders_user_id_fkey') } },
  })
})

test('a run that the database fails ends, and shows as failed', async () => {
  const w = await ownWorld()
  w.client.addUser()
  await w.sql`alter table auth_sync.reconcile_page add constraint broken check (false)`
  expect((await reconcile(w.services)).status).toBe('failed')
  await expectShownAsFailed(w, /the last reconcile failed: The constraint broken/)
})

test('the command settles all that was true when it began, although an earlier run is unfinished', async () => {
  const w = await ownWorld()
  const ann = await w.signUp('client')
  while (!(await w.row(ann.id))) expect((await reconcile(w.services, { maxCalls: 1 })).status).toBe('paused')
  ann.user.banned_until = FOR_LONG
  expect(await cli(['reconcile'], w.env)).toEqual({
    code: 0,
    output: expect.stringContaining('created 1, updated 1'),
  })
  expect((await ann.get('/me')).outcome).toBe('403 user_banned')
})

describe('on adopted rows with no scope', () => {
  async function adopted() {
    const w = await ownWorld()
    const users = [w.business.addUser(), ...(await times(30, () => w.client.addUser()))]
    const ids = [...users.map(({ id }) => id), ...(await times(3, () => crypto.randomUUID()))]
    await w.sql`insert into auth_sync.adoption (left_alone) values ('{}')`
    await w.sql`insert into users.users (id, email) select unnest(${ids}::uuid[]), ''`
    return { w, users }
  }

  test.each([[['client']], [['business']], [['business', 'client']]])(
    'a run against staging for %j is refused, and production gets in',
    async (scopes) => {
      const { w, users } = await adopted()
      const env = { ...w.env }
      for (const scope of scopes) {
        const staging = await w.otherProject(scope)
        staging.addUser()
        Object.assign(env, staging.env)
      }
      expect(await cli(['reconcile'], env)).toEqual({
        code: 1,
        output: expect.stringContaining('reconcile --accept-project'),
      })
      expect(await rowCount(w)).toBe(34)
      for (const [scope, user] of [
        ['business', users[0]],
        ['client', users[1]],
      ])
        expect((await w.as(scope, await w[scope].token(user)).get('/me')).outcome).toBe(200)
    },
  )

  test('a new project is accepted if the other one has all the users', async () => {
    const w = await ownWorld()
    await w.sql`insert into auth_sync.adoption (left_alone) values ('{}')`
    await w.sql`insert into users.users (id, email) values (${w.client.addUser().id}, '')`
    expect((await reconcile(w.services)).status).toBe('done')
  })

  test('each flag switches off one safeguard and no other', async () => {
    const { w, users } = await adopted()
    expect((await cli(['reconcile'], w.env)).output).toMatch(/3 row.*--delete-unknown/)
    for (const { id } of users.slice(1, 26)) w.client.users.delete(id)
    expect((await cli(['reconcile', '--accept-project'], w.env)).output).toMatch(
      /25 of 30.*--allow-mass-deletion/,
    )
    expect([(await cli(['reconcile', '--delete-unknown'], w.env)).code, await rowCount(w)]).toEqual([1, 34])
    expect([(await cli(['reconcile', '--allow-mass-deletion'], w.env)).code, await rowCount(w)]).toEqual([
      1, 9,
    ])

    const moved = { ...w.env, ...(await w.otherProject('client')).env }
    expect([
      (await cli(['reconcile', '--allow-mass-deletion', '--delete-unknown'], moved)).code,
      await rowCount(w),
    ]).toEqual([1, 9])
    expect([(await cli(['reconcile', '--delete-unknown'], w.env)).code, await rowCount(w)]).toEqual([0, 6])
  })
})

test('a difference in the heartbeat that reconcile does not mend is a finding, until it is gone', async () => {
  const w = await ownWorld()
  const beat = (digests) => w.hooks.client.deliver(heartbeat({ digests }))
  for (const _ of [1, 2]) await beat({ ab: '7' })
  await reconcile(w.services)
  expect(await w.findings()).not.toContain('did not fix')
  await beat({ ab: '7' })
  expect(await w.findings()).toMatch(
    /client: the checksums in the project's heartbeat have differed.*did not fix/,
  )
  await beat({})
  expect(await w.findings()).not.toContain('did not fix')
})
