import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { expect, test, vi } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { migrate } from '../../src/platform/node/migrate.ts'
import { serve } from '../../src/platform/node/serve.ts'
import { cliProcess } from '../support/cli.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { defaultScenarios } from '../support/default-scenarios.ts'
import { createHostileDatabase } from '../support/hostile-database.ts'
import { scenarios } from '../support/scenarios.ts'
import { times, useWorld } from '../support/world.ts'

/** PgBouncer in transaction mode, with fewer server connections than our pool has, so that they are really shared. */
async function launchBehindPgBouncer(env, platform) {
  const direct = new URL(env.DATABASE_URL)
  const port = await freePort()
  const folder = mkdtempSync('/tmp/auth-sync-pgbouncer-')
  chmodSync(folder, 0o755)
  writeFileSync(
    `${folder}/pgbouncer.ini`,
    `[databases]
* = host=127.0.0.1 port=${direct.port} user=postgres password=${direct.password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
`,
  )
  const asUser = process.getuid() === 0 ? ['--user=nobody'] : []
  const bouncer = spawn('pgbouncer', [...asUser, `${folder}/pgbouncer.ini`], {
    stdio: 'ignore',
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  })
  const pooled = (url) => Object.assign(new URL(url), { port }).href
  await vi.waitFor(async () => {
    const sql = openDatabase(pooled(direct))
    await sql`select 1`.simple().finally(() => sql.end())
  }, 10_000)

  const service = await serve({ ...env, DATABASE_URL: `${pooled(direct)}?pgbouncer=true` }, { platform })
  async function close() {
    await service.close()
    bouncer.kill()
    await once(bouncer, 'exit')
    rmSync(folder, { recursive: true })
  }
  return { ...service, pooled, close }
}

const w = useWorld({}, launchBehindPgBouncer, createHostileDatabase)

scenarios(w)
defaultScenarios(w)

test('migrations take turns through the pooler', async () => {
  const url = w.pooled(await createDatabase())
  expect((await times(4, () => migrate(url))).filter((applied) => applied > 0)).toHaveLength(1)
})

test('reconcile, the event feed and name search need no session of their own', async () => {
  await times(30, () => w.business.addUser({ user_metadata: { name: 'Johnathan Smithers' } }))
  expect((await reconcile(w.services)).tallies.business.created).toBe(30)
  expect((await w.admin.get('/events')).body.items).toHaveLength(100)
  const ann = await w.signUp('client')
  const found = await times(10, async () => (await ann.get('/profiles?search=smihters')).body.items.length)
  expect(found).toEqual(Array(10).fill(20))
})

test('doctor finds a transaction pooler that the settings do not name', async () => {
  const env = { ...w.env, DATABASE_URL: w.pooled(w.env.DATABASE_URL) }
  expect(await cliProcess(['doctor'], env)).toEqual({
    code: 1,
    output: expect.stringMatching(/FAIL +database: .* transaction pooler.*\n.*DATABASE_POOLER=transaction/),
  })
  expect((await cliProcess(['doctor'], { ...env, DATABASE_POOLER: 'transaction' })).code).toBe(0)
})
