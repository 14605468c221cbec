import { expect, test, vi } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { cli } from '../support/commands.ts'
import { callerAt } from '../support/http.ts'
import { useLocalStack } from '../support/local-stack.ts'

const settings = { CLIENT_SYNC_METADATA: 'user_metadata.locale,app_metadata.plan' }
const stack = useLocalStack(settings)

test('doctor says that the SQL is behind, and the new SQL reports the listed keys and no others', async () => {
  const [{ sql }, ours] = [stack.client, stack.service.services.db.$client]
  const soon = (check) => vi.waitFor(check, { timeout: 30_000, interval: 200 })
  const findings = async () =>
    JSON.stringify(
      (await callerAt(stack.url, stack.env.ADMIN_API_KEY).get('/api/admin/status')).body.findings,
    )
  await sql`update auth_sync_outbox.heartbeat set sent_at = '2000-01-01'`
  await soon(async () => expect(await findings()).toContain('behind CLIENT_SYNC_METADATA'))

  await sql.unsafe((await cli(['sql', 'client'], settings)).output).simple()
  await soon(async () => expect(await findings()).not.toContain('behind'))

  const [{ id }] =
    await sql`insert into auth.users (id, email) values (gen_random_uuid(), 'ann@example.com') returning id`
  const sent = await sql.begin(async (tx) => {
    await tx`update auth.users set raw_app_meta_data = '{"plan": {"zz": 1.5, "a": [0]}, "secret": 1}', raw_user_meta_data = '{"locale": "de", "diary": 1}'`
    return tx`select payload from auth_sync_outbox.message where payload ->> 'type' = 'UPDATE'`
  })
  expect(JSON.stringify(sent)).toMatch(/locale/)
  expect(JSON.stringify(sent)).not.toMatch(/secret|diary/)
  const stored = async () =>
    (await ours`select app_metadata, user_metadata from users.users where id = ${id}`)[0]
  await soon(async () =>
    expect(await stored()).toEqual({
      app_metadata: { plan: { zz: 1.5, a: [0] } },
      user_metadata: { locale: 'de' },
    }),
  )

  async function differingBuckets() {
    await ours`delete from auth_sync.heartbeat`
    await sql`update auth_sync_outbox.heartbeat set sent_at = '2000-01-01'`
    return soon(async () =>
      Object.keys(
        (await ours`select differences from auth_sync.heartbeat where scope = 'client'`)[0].differences,
      ),
    )
  }
  expect(await differingBuckets()).toEqual([])
  await sql.begin((tx) =>
    tx`set local session_replication_role = replica; update auth.users set raw_app_meta_data = '{}'`.simple(),
  )
  expect(await differingBuckets()).toEqual([id.slice(0, 2)])
  await reconcile(stack.service.services)
  expect((await stored()).app_metadata).toEqual({})
})
