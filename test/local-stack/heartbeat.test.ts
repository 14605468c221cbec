import { readFileSync } from 'node:fs'
import { expect, test, vi } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { reconcileIfDue } from '../../src/core/schedule.ts'
import { callerAt } from '../support/http.ts'
import { useLocalStack } from '../support/local-stack.ts'
import { times } from '../support/world.ts'

const stack = useLocalStack()
const HOUR = 3_600_000

test('heartbeats spare the listing until a change is lost, and then it is found', async () => {
  const { sql } = stack.client
  const ours = stack.service.services.db.$client
  const rows = await sql`
    insert into auth.users (id, email, phone, email_confirmed_at, banned_until)
    select gen_random_uuid(), nullif('user' || n || '@example.com', 'user7@example.com'), case when n % 3 = 0 then '49151' || n end,
      case when n % 2 = 0 then now() end,
      case n when 8 then now() + interval '1 day' when 9 then now() - interval '1 day' when 10 then 'infinity' end
    from generate_series(1, 30) n returning id`
  await vi.waitFor(
    async () => expect(await sql`select from auth_sync_outbox.message`).toHaveLength(0),
    15_000,
  )
  await reconcile(stack.service.services)

  const services = {
    ...stack.service.services,
    config: { ...stack.service.services.config, reconcileIntervalMinutes: 60 },
  }
  async function beat() {
    await ours`update auth_sync.heartbeat set arrived_at = '2000-01-01'`
    await times(
      2,
      (n) =>
        [stack.business, stack.client][n].sql`update auth_sync_outbox.heartbeat set sent_at = '2000-01-01'`,
    )
    await vi.waitFor(
      async () =>
        expect(await ours`select from auth_sync.heartbeat where arrived_at > '2001-01-01'`).toHaveLength(2),
      15_000,
    )
  }
  /** Lets an interval pass, and gives the scopes that the schedule then left out, or null if it ran nothing. */
  async function schedule() {
    await ours`update auth_sync.reconcile_run set finished_at = finished_at - ${2 * HOUR}::int * interval '1 ms'`
    await reconcileIfDue(services, {})
    return (
      (
        await ours`select progress -> 'agreed' as agreed from auth_sync.reconcile_run where finished_at > now() - interval '1 minute'`
      )[0]?.agreed ?? null
    )
  }
  const lose = (change) =>
    sql.begin((tx) => tx`set local session_replication_role = replica`.then(() => tx.unsafe(change)))

  for (const _ of [1, 2]) await beat()
  expect([await schedule(), [...(await ours`select differences from auth_sync.heartbeat`.values())]]).toEqual(
    [null, [[{}], [{}]]],
  )

  for (const [n, change, check] of [
    [0, 'delete from auth.users', (row) => expect(row).toBeUndefined()],
    [
      1,
      "update auth.users set banned_until = now() + interval '1 day'",
      (row) => expect(row.banned_until).not.toBeNull(),
    ],
    [
      2,
      "update auth.users set email = 'moved@example.com'",
      (row) => expect(row.email).toBe('moved@example.com'),
    ],
  ]) {
    await lose(`${change} where id = '${rows[n].id}'`)
    await beat()
    expect(await schedule()).toBeNull()
    await beat()
    expect(await schedule()).toEqual(['business'])
    check((await ours`select * from users.users where id = ${rows[n].id}`)[0])
  }

  await ours`update auth_sync.heartbeat set arrived_at = now() - interval '61 minutes', is_lasting = false`
  expect(await schedule()).toEqual([])
})

test("the docs' alert for reconcile is quiet while heartbeats agree, and fires when they stop or differ", async () => {
  const [, metric, limit] = /reconcile_failed == 1 or time\(\) - (\w+) > (\d+)/.exec(
    readFileSync('docs/operations.md', 'utf8'),
  )
  const ours = stack.service.services.db.$client
  async function fires() {
    const { body } = await callerAt(stack.url, stack.env.ADMIN_API_KEY).get('/api/admin/metrics')
    const samples = [...body.matchAll(new RegExp(`^${metric}\\S* (\\S+)$`, 'gm'))].map(([, time]) =>
      Number(time),
    )
    return samples.some((time) => Date.now() / 1000 - time > Number(limit))
  }
  await reconcile(stack.service.services)
  await vi.waitFor(async () => expect(await ours`select from auth_sync.heartbeat`).toHaveLength(2), 15_000)
  await ours`update auth_sync.reconcile_run set finished_at = finished_at - interval '1 day'`

  for (const [change, expected] of [
    ['arrived_at = now(), differs_since = null', false],
    ["differs_since = now() - interval '20 minutes'", false],
    ["differs_since = now() - interval '4 hours' where scope = 'client'", true],
    ['differs_since = null', false],
    ["arrived_at = now() - interval '4 hours' where scope = 'business'", true],
  ]) {
    await ours.unsafe(`update auth_sync.heartbeat set ${change}`)
    expect([change, await fires()]).toEqual([change, expected])
  }
  await reconcile(stack.service.services)
  expect(await fires()).toBe(false)
})

test('the project sends one as often as the service asks', async () => {
  await stack.client.sql`update auth_sync_outbox.heartbeat set sent_at = '2000-01-01', pause = '1 hour'`
  await vi.waitFor(
    async () =>
      expect((await stack.client.sql`select pause::text from auth_sync_outbox.heartbeat`)[0].pause).toBe(
        '00:20:00',
      ),
    15_000,
  )
})
