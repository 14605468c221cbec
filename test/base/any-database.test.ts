import { describe, expect, test } from 'vitest'
import { connect } from '../../src/base/db/connect.ts'
import { sleep } from '../../src/base/time.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { migrate } from '../../src/platform/node/migrate.ts'
import { relay } from '../pooler/relay.ts'
import { cli } from '../support/commands.ts'
import { defaultScenarios } from '../support/default-scenarios.ts'
import { createHostileDatabase } from '../support/hostile-database.ts'
import { scenarios } from '../support/scenarios.ts'
import { ownWorld, times, useWorld } from '../support/world.ts'

describe('on a serializable database with hostile defaults', () => {
  const w = useWorld({}, undefined, createHostileDatabase)
  scenarios(w)
  defaultScenarios(w)

  test('migrations take turns', async () => {
    const url = await createHostileDatabase()
    expect((await times(4, () => migrate(url))).filter((applied) => applied > 0)).toHaveLength(1)
  })
})

describe('on a repeatable-read database whose search path hides a built-in function', () => {
  defaultScenarios(
    useWorld({}, undefined, () => createHostileDatabase('repeatable read', 'decoy, public, pg_catalog')),
  )
})

describe.each(['1', '2'])('with a pool of %s', (DATABASE_POOL_SIZE) => {
  const w = useWorld({ DATABASE_POOL_SIZE })
  defaultScenarios(w)

  test('an import, a link and reconcile work, and no more connections are opened', async () => {
    const [company, ann] = [await w.company(), await w.signUp('client')]
    await company.import(`name,email\nAnn Lee,${ann.user.email}`)
    expect([(await ann.get('/me')).body.globalName, (await reconcile(w.services)).status]).toEqual([
      'Ann Lee',
      'done',
    ])
    const open =
      await w.sql`select from pg_stat_activity where datname = current_database() and application_name = 'auth-sync'`
    expect(open.length).toBeLessThanOrEqual(Number(DATABASE_POOL_SIZE))
  })
})

describe('on an ordinary database', () => {
  const w = useWorld()
  const firstRequest = async (instance) => (await (await instance.signUp('client')).get('/me')).outcome

  test.each([
    'schema=public&connection_limit=1&pool_timeout=20',
    'pgbouncer=true&connect_timeout=15',
    'supa=base-pooler.x',
    'workaround=supabase-pooler.vercel',
    'channel_binding=prefer&options=-c%20work_mem%3D8MB',
  ])('?%s works as it is', async (query) => {
    const DATABASE_URL = `${w.env.DATABASE_URL}?${query}`
    expect([await migrate(DATABASE_URL), await firstRequest(await w.another({ DATABASE_URL }))]).toEqual([
      0, 200,
    ])
  })

  // The driver connects at the first query, and none is made.
  test.each([
    ['db.invalid/app?pgbouncer=true', { prepare: false }],
    ['aws-0-eu-west-1.pooler.supabase.com:6543/postgres?supa=base-pooler.x', { prepare: false }],
    ['aws-0-eu-west-1.pooler.supabase.com:5432/postgres', { prepare: true }],
    ['db.invalid/app?sslmode=require&sslaccept=strict', { ssl: 'verify-full' }],
  ])('%s means %j', (address, options) => {
    expect(connect(`postgres://${address}`, w.services.config.database).$client.options).toMatchObject(
      options,
    )
  })

  test.each(['colour=blue', 'work_mem=plenty'])('?%s is named', async (query) => {
    const DATABASE_URL = `${w.env.DATABASE_URL}?${query}`
    const [broken, named] = [
      await w.another({ DATABASE_URL }),
      new RegExp(`parameter in DATABASE_URL.*${query.split('=')[0]}`),
    ]
    expect([await firstRequest(broken), broken.logs.join()]).toEqual([
      '500 misconfigured',
      expect.stringMatching(named),
    ])
    expect(await cli(['doctor'], { ...w.env, DATABASE_URL })).toEqual({
      code: 1,
      output: expect.stringMatching(named),
    })
  })

  test('a role that is read-only by default is named', async () => {
    const DATABASE_URL = `${w.env.DATABASE_URL}?default_transaction_read_only=on`
    expect(await firstRequest(await w.another({ DATABASE_URL }))).toBe('500 misconfigured')
    expect(await cli(['doctor'], { ...w.env, DATABASE_URL })).toEqual({
      code: 1,
      output: expect.stringContaining('default_transaction_read_only'),
    })
  })

  describe.each([
    [
      'reset at their next use',
      (socket) =>
        socket
          .unpipe()
          .once('data', () => socket.resetAndDestroy())
          .resume(),
    ],
    ['dropped in silence', (socket) => socket.unpipe().pause()],
  ])('idle connections that were %s', (_, kill) => {
    async function thawed() {
      const sockets = []
      const instance = await w.another({
        DATABASE_URL: await relay(w.env.DATABASE_URL, (socket) => sockets.push(socket) && socket),
      })
      const people = await times(10, () => instance.signUp('client'))
      await times(10, (n) => people[n].patch('/me', { globalName: 'Before' }))
      await sleep(1200)
      sockets.forEach(kill)
      return { instance, people }
    }

    test('cost no request', async () => {
      const { people } = await thawed()
      expect(
        await times(10, async (n) => (await people[n].patch('/me', { globalName: 'After' })).outcome),
      ).toEqual(Array(10).fill(200))
    })

    test('cost no webhook that begins with a write', async () => {
      const { instance, people } = await thawed()
      expect((await instance.hooks.client.signedOut(people[0].token)).outcome).toBe(200)
    })
  })

  test('a write whose answer is lost is not repeated', async () => {
    let isArmed = false
    const DATABASE_URL = await relay(w.env.DATABASE_URL, (socket) =>
      socket.on('data', (chunk) => {
        if (!isArmed || !chunk.includes('commit\0')) return
        isArmed = false
        socket.write = () => socket.destroy()
      }),
    )
    const owner = await (await w.another({ DATABASE_URL })).signUp('business')
    await owner.get('/me')
    isArmed = true
    expect((await owner.post('/companies', { name: 'Once' })).outcome).toBe('503 database_unavailable')
    expect((await owner.get('/companies')).body.items).toHaveLength(1)
  })

  test("a feature's own transaction may choose its isolation, and a statement that stands alone runs", async () => {
    const { db } = w.services
    const [row] = await db.transaction((tx) => tx.execute('show transaction_isolation'), {
      isolationLevel: 'serializable',
    })
    expect([row.transaction_isolation, (await db.execute('vacuum auth_sync.lease')).command]).toEqual([
      'serializable',
      'VACUUM',
    ])
  })
})

test.each([
  ['<+03>-03', 200],
  ['AAA3BBB,M3.2.0,M11.1.0', '500 misconfigured'],
])('times without a zone, in the zone %s, give %s', async (zone, outcome) => {
  const w = await ownWorld()
  await w.sql`alter table users.users alter created_at type timestamp`
  const DATABASE_URL = `${w.env.DATABASE_URL}?TimeZone=${encodeURIComponent(zone)}`
  const ann = await (await w.another({ DATABASE_URL })).signUp('client')
  const reply = await ann.patch('/me', { globalName: 'Ann' })
  expect([reply.outcome, (await cli(['doctor'], { ...w.env, DATABASE_URL })).code]).toEqual([
    outcome,
    Number(outcome !== 200),
  ])
  if (outcome === 200) expect(reply.body.createdAt).toBe((await ann.get('/me')).body.createdAt)
})
