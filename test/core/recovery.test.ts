import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { cli } from '../support/commands.ts'
import { createKey } from '../support/fake-project.ts'
import { heartbeat } from '../support/heartbeat.ts'
import { libraryOf } from '../support/library.ts'
import { ADMIN_API_KEY, ownWorld, times, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })
const MINUTE = 60_000

describe('the status, doctor and the metrics name', () => {
  async function faultsOf({ url }) {
    const metrics = await fetch(`${url}/api/admin/metrics`, {
      headers: { Authorization: `Bearer ${ADMIN_API_KEY}` },
    })
    return (await metrics.text()).match(/(?<=^auth_sync_fault\{name=")\w+/gm) ?? []
  }
  async function expectNamed(own, name, words) {
    expect(await faultsOf(own)).toEqual([name])
    expect(await own.findings()).toContain(words)
    const { output } = await cli(['doctor'], own.env)
    expect(output).toContain(words)
    return output
  }
  async function healthyWorld() {
    const own = await ownWorld({ LOG_LEVEL: 'silent' })
    await own.chores()
    const beat = (fields) => own.hooks.client.deliver(heartbeat(fields))
    return { ...own, beat }
  }

  test('a heartbeat that never came or has stopped, although webhooks arrive', async () => {
    const own = await healthyWorld()
    await own.change(await own.signUp('client'), {})
    const age = () =>
      own.sql`update auth_sync.webhook_arrival set outbox_since = outbox_since - interval '1 hour'`
    await vi.waitFor(async () => expect((await age()).count).toBe(1), 5000)
    await expectNamed(own, 'heartbeat', 'heartbeat has never come')
    await own.beat()
    expect(await faultsOf(own)).toEqual([])
    await own.sql`update auth_sync.heartbeat set arrived_at = now() - interval '2 hours'`
    await expectNamed(own, 'heartbeat', 'heartbeat has stopped')
  })

  test('missing triggers', async () => {
    const own = await healthyWorld()
    await own.beat({ has_triggers: false })
    await expectNamed(own, 'triggers', 'triggers on auth.users')
    await own.beat({ has_triggers: true })
    expect(await faultsOf(own)).toEqual([])
  })

  test('a refused secret key, and an outage of Auth', async () => {
    const own = await healthyWorld()
    own.client.fault = (call) => (/admin|storage/.test(call) ? 401 : undefined)
    expect(await expectNamed(own, 'secret_key', 'client: Auth refuses the secret key')).not.toMatch(
      /client:.*(bucket|avatars)/,
    )
    own.client.fault = () => 503
    expect(await faultsOf(own)).toEqual(['auth'])
    own.client.fault = undefined
    expect(await faultsOf(own)).toEqual([])
  })

  test('a schedule that never ran or has stopped', async () => {
    const own = await healthyWorld()
    await own.sql`update auth_sync.schedule set ran_at = now() - interval '1 hour'`
    await expectNamed(own, 'schedule', 'has not run since')
    await own.sql`delete from auth_sync.schedule`
    await expectNamed(own, 'schedule', 'has never run')
  })
})

test.each([
  ['was analysed while it was nearly empty', 'analyze'],
  ['has never been analysed', 'select'],
])('no request or webhook scans a table that %s', async (_, command) => {
  const own = await ownWorld({ LOG_LEVEL: 'silent', DATABASE_POOL_SIZE: '1' })
  const gym = await own.company()
  async function oneLife() {
    const ann = await own.signUp('client')
    await gym.add({ email: ann.user.email, name: 'Ann' })
    for (const path of ['/me', '/me', '/me/sessions', '/me/customers']) await ann.get(path)
    await own.change(ann, { phone: '4915112345' })
    await own.hooks.client.signedOut(ann.token)
    const deletedAt = own.now()
    own.advance(2000)
    const successor = await own.signUp('client', { id: ann.id, email_confirmed_at: null })
    await own.hooks.client.deleted(ann.user, deletedAt)
    await successor.get('/me')
    own.advance(3000)
    await own.change(successor, { email_confirmed_at: new Date(own.now()).toISOString() })
    expect((await own.admin.delete(`/users/${ann.id}/sessions`)).status).toBe(204)
    await own.remove(successor)
  }
  await oneLife()
  await own.sql.unsafe(command)
  for (let life = 0; life < 8; life++) await oneLife()
  const bulk = await own.sql.reserve()
  await bulk`
    with added as (insert into users.users (id, scope, email) select gen_random_uuid(), 'client', n || '@example.com' from generate_series(1, 3000) as n returning id, email),
      accounts as (insert into auth_sync.account (id, scope) select id, 'client' from added),
      copies as (insert into auth_sync.copy (user_id, fields) select id, '{}' from added),
      sessions as (insert into auth_sync.session (user_id, id, scope) select id, id, 'client' from added),
      events as (insert into auth_sync.event (type, actor_type, user_id) select 'user.created', 'system', id from added)
    insert into companies.company_customer (company_id, user_id, email) select ${gym.id}, unnest(array[id, null]), email from added`

  // The service has one connection, so asking on it flushes all that it has counted.
  async function rowsRead() {
    const ours = own.services.db.$client
    await ours`select pg_stat_force_next_flush()`
    return (await ours`select sum(seq_tup_read + idx_tup_fetch)::int as rows from pg_stat_user_tables`)[0]
      .rows
  }
  await bulk`select pg_stat_force_next_flush()`
  bulk.release()
  const before = await rowsRead()
  await oneLife()
  const read = (await rowsRead()) - before
  expect(read).toBeGreaterThan(0)
  expect(read).toBeLessThan(1000)
})

test("a sign-out reaches Auth with the caller's token, and holds when Auth is down", async () => {
  const ann = await w.signUp('client')
  const other = await w.client.token(ann.user)
  const inAuth = async (token) =>
    (
      await fetch(`${w.client.url}/auth/v1/user`, {
        headers: { apikey: w.client.secretKey, Authorization: `Bearer ${token}` },
      })
    ).status
  await ann.delete('/me/sessions')
  expect([await inAuth(ann.token), await inAuth(other)]).toEqual([200, 403])
  await ann.delete(`/me/sessions/${(await ann.get('/me/sessions')).body.items[0].id}`)
  expect(await inAuth(ann.token)).toBe(403)

  const bob = await w.signUp('client')
  const [{ id }] = (await bob.get('/me/sessions')).body.items
  w.client.fault = () => 503
  onTestFinished(() => delete w.client.fault)
  expect([(await bob.delete(`/me/sessions/${id}`)).outcome, (await bob.get('/me')).outcome]).toEqual([
    204,
    '401 session_revoked',
  ])
})

test('a process that is frozen between requests still gives up a revoked key', async () => {
  const own = await ownWorld({ LOG_LEVEL: 'silent' })
  const ann = await own.signUp('client')
  await ann.get('/me')
  own.client.keys.splice(0, 1, await createKey())

  // The renewal begins after the response. The process thaws much later, and finds that it has timed out.
  const frozen = Promise.withResolvers()
  own.client.fault = () => frozen.promise
  own.advance(5.5 * MINUTE)
  expect((await ann.get('/me')).outcome).toBe(200)
  own.advance(10 * MINUTE)
  await sleep(100)
  frozen.resolve(504)
  own.client.fault = undefined
  await sleep(100)
  expect((await ann.get('/me')).outcome).toBe('401 invalid_token')
})

test('a waitUntil that throws outside a request stops no work', async () => {
  const auth = libraryOf(w, {
    waitUntil() {
      throw new Error('`after` was called outside a request scope')
    },
  })
  auth.subscribe('outside', () => {})
  await expect.poll(() => w.sql`select from auth_sync.subscriber where name = 'outside'`).toHaveLength(1)
})

test('waitUntil gets the work that outlasts a response', async () => {
  const kept = []
  const auth = libraryOf(w, { waitUntil: (work) => kept.push(work) })
  auth.subscribe('kept', () => {})
  await Promise.all(kept)
  expect(await w.sql`select from auth_sync.subscriber where name = 'kept'`).toHaveLength(1)
})

test('a company is deleted in steps, and not at all if the app refuses a late one', async () => {
  const gym = await w.company()
  await w.sql`insert into companies.company_customer (company_id, name) select ${gym.id}, n from generate_series(1, 3000) as n`
  const last = await gym.add({ name: 'Last' })
  await w.alter(
    `create table receipt (customer uuid references companies.company_customer); insert into receipt values ('${last.id}');
    create function refuse_large() returns trigger language plpgsql as $$ begin assert (select count(*) from gone) < 3000; return null; end $$;
    create trigger large after delete on companies.company_customer referencing old table as gone execute function refuse_large()`,
    'drop table receipt; drop function refuse_large cascade',
  )
  expect([(await gym.owner.delete(gym.path)).outcome, (await gym.people()).length]).toEqual([
    '409 conflict',
    3001,
  ])
  await w.sql`delete from receipt`
  expect([(await gym.owner.delete(gym.path)).outcome, await gym.people()]).toEqual([204, []])
})

test('a large export waits until the one before it has been read, and a small one does not', async () => {
  const [auth, [ann, bob, cy]] = [libraryOf(w), await times(3, () => w.signUp('client'))]
  await w.sql`insert into auth_sync.event (type, actor_type, user_id) select 'user.updated', 'system', id from unnest(${[ann.id, bob.id]}::uuid[]) as id, generate_series(1, 2000)`
  const ask = ({ token }) =>
    auth.routes.request('/api/client/me/export', { headers: { Authorization: `Bearer ${token}` } })
  const answered = []
  const first = await ask(ann)
  const second = ask(bob).then((response) => answered.push(response) && response.json())
  await vi.waitFor(async () => expect(await w.row(bob.id)).toBeDefined())
  expect((await ask(cy)).status).toBe(200)
  await sleep(300)
  expect(answered).toEqual([])
  expect((await first.json()).events.length).toBeGreaterThan(2000)
  expect((await second).events.length).toBeGreaterThan(2000)
})
