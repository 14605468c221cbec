import { Webhook } from 'standardwebhooks'
import { expect, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { spawnService } from '../support/cli.ts'
import { FOR_LONG } from '../support/dates.ts'
import { callerAt, webhooksOf } from '../support/http.ts'
import { ownWorld } from '../support/world.ts'

const within15Seconds = (check) => vi.waitFor(check, { timeout: 15_000, interval: 100 })

async function processOf(env) {
  const service = await spawnService(env)
  onTestFinished(() => service.child.kill('SIGKILL'))
  return service
}

/** Stops the process in the middle of the transaction that `start` begins, just before that uses `table`. */
async function freezeBefore(w, table, { child }, start, mode = 'share') {
  const { reply } = await w.sql.begin(async (tx) => {
    await tx.unsafe(`lock table ${table} in ${mode} mode`)
    const reply = start()
    const waits = () => w.sql`select from pg_locks where not granted and relation = ${table}::regclass`
    await vi.waitFor(async () => expect(await waits()).not.toHaveLength(0), { timeout: 10_000, interval: 5 })
    child.kill('SIGSTOP')
    return { reply }
  })
  return () => child.kill('SIGCONT') && reply
}

test('a user whose sign-out a frozen instance has begun can be banned, and that instance recovers', async () => {
  const w = await ownWorld()
  const [service, ann] = [await processOf(w.env), await w.signUp('client')]
  await ann.get('/me')
  const hooks = webhooksOf(w.client, service.url)
  const thaw = await freezeBefore(w, 'auth_sync.session', service, () => hooks.signedOut(ann.token))

  await within15Seconds(async () =>
    expect((await w.change(ann, { banned_until: FOR_LONG })).outcome).toBe(200),
  )
  expect((await thaw()).outcome).toBe('503 database_unavailable')
  // No part of the transaction was written on another connection.
  expect(await w.eventsOf(ann.id)).not.toContain('session.ended')
  expect((await hooks.signedOut(ann.token)).outcome).toBe(200)
  expect((await callerAt(`${service.url}/api/client`, ann.token).get('/me')).outcome).toBe('403 user_banned')
})

test("a frozen instance's import gives way to another's, and writes nothing afterwards", async () => {
  const w = await ownWorld()
  const [service, company] = [await processOf(w.env), await w.company()]
  const file = 'name,email\nAnn,ann@example.com'
  const staff = callerAt(`${service.url}/api/business`, company.owner.token)
  const thaw = await freezeBefore(w, 'companies.company_customer', service, () =>
    staff.post(`${company.path}/customers/import`, file),
  )
  const second = company.import(file)
  await within15Seconds(async () => expect(await company.people()).toHaveLength(1))
  expect([(await second).body.created, (await thaw()).outcome]).toEqual([1, '503 database_unavailable'])
  expect(await company.people()).toHaveLength(1)
})

test('events are delivered although an instance froze while it placed and delivered them', async () => {
  const [secret, seen] = [`whsec_${Buffer.alloc(32, 9).toString('base64')}`, []]
  const receiver = await listen(async (request) => {
    seen.push(new Webhook(secret).verify(await request.text(), Object.fromEntries(request.headers)).userId)
    return new Response()
  })
  onTestFinished(receiver.close)
  const w = await ownWorld()
  const settings = { EVENT_WEBHOOK_URL: receiver.url, EVENT_WEBHOOK_SECRET: secret }
  const service = await processOf({ ...w.env, ...settings })
  await vi.waitFor(async () => expect(await w.sql`select from auth_sync.subscriber`).toHaveLength(1), 10_000)

  const ann = await w.signUp('client')
  await freezeBefore(w, 'auth_sync.event_feed', service, () => ann.get('/me'))
  await w.another(settings)
  await within15Seconds(() => expect(seen).toContain(ann.id))
})

test('a frozen instance that is sent more records than the network holds lets go of its import', async () => {
  const w = await ownWorld()
  const [service, company] = [await processOf(w.env), await w.company()]
  await w.sql`drop index companies.company_customer_search_idx`
  await w.sql`
    insert into companies.company_customer (company_id, name, email)
    select ${company.id}, 'Guest ' || n % 1000, repeat('a', 1000) || n || '@example.com' from generate_series(1, 60000) as n`
  const file = ['name', ...Array.from({ length: 1000 }, (_, n) => `Guest ${n}`)].join('\n')
  callerAt(`${service.url}/api/business`, company.owner.token)
    .post(`${company.path}/customers/import`, file)
    .catch(() => {})
  const sessions = (condition) =>
    w.sql`select from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid() and ${condition}`
  const looksUp = () =>
    sessions(w.sql`state = 'active' and query like '%with given as%' and now() - query_start > '30 ms'`)
  await vi.waitFor(async () => expect(await looksUp()).toHaveLength(1), { timeout: 20_000, interval: 5 })
  service.child.kill('SIGSTOP')
  await vi.waitFor(
    async () => expect(await sessions(w.sql`wait_event = 'ClientWrite'`)).toHaveLength(1),
    10_000,
  )

  const outcomes = []
  void company.import('name,email\nAnn,ann@example.com').then(({ outcome }) => outcomes.push(outcome))
  await within15Seconds(() => expect(outcomes).toEqual([200]))
})

test("a frozen instance's read keeps no lock on its table", async () => {
  const w = await ownWorld()
  const [service, company] = [await processOf(w.env), await w.company()]
  const staff = callerAt(`${service.url}/api/business`, company.owner.token)
  await staff.get(company.path)
  const search = () => staff.get(`${company.path}/customers?search=ann`).catch(() => {})
  await freezeBefore(w, 'companies.company_customer', service, search, 'access exclusive')
  await within15Seconds(() => w.sql.begin((tx) => tx`lock table companies.company_customer nowait`))
})
