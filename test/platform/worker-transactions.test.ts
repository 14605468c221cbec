import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { callerAt } from '../support/http.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { address, times, useWorld } from '../support/world.ts'

const source = `
import { env } from 'cloudflare:workers'
import { drizzle as onPg } from 'drizzle-orm/node-postgres'
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js'
import { Hono } from 'hono'
import { companies } from 'supabase-auth-sync/features'
import { createAuthSync, Problem } from 'supabase-auth-sync/worker/core'

const auth = createAuthSync({ env, features: [companies] })

export default new Hono().use(auth.connection).post('/:driver', async (c) => {
  const { isDeclined, ...guest } = await c.req.json()
  const db = (c.req.param('driver') === 'pg' ? onPg : onPostgresJs)(env.HYPERDRIVE.connectionString)
  return c.json(await db.transaction(async (tx) => {
    const { created } = await auth.customers.ensure(guest, { tx })
    if (isDeclined) throw new Problem('forbidden')
    return created
  }))
})`

const w = useWorld({ LOG_LEVEL: 'silent' })

test("on workerd, a checkout joins the app's transaction on either driver", async () => {
  mkdirSync('.dev', { recursive: true })
  const folder = mkdtempSync(resolve('.dev/worker-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const [config] = /(?<=^```toml\n)[\s\S]*?(?=^```)/m.exec(readFileSync('docs/deploying.md', 'utf8'))
  writeFileSync(join(folder, 'wrangler.toml'), config)
  writeFileSync(join(folder, 'worker.js'), source)
  const worker = await launchOnWorkerd(w.env, {}, join(folder, 'wrangler.toml'))
  onTestFinished(worker.close)

  for (const driver of ['pg', 'postgres']) {
    const [gym, email] = [await w.company(), address()]
    const checkOut = (fields) =>
      callerAt(worker.url).post(`/${driver}`, { companyId: gym.id, email, ...fields })
    expect([(await checkOut({ isDeclined: true })).outcome, await gym.people()]).toEqual([
      '403 forbidden',
      [],
    ])
    expect((await times(4, () => checkOut())).map(({ body }) => body).sort()).toEqual([
      false,
      false,
      false,
      true,
    ])
  }
})
