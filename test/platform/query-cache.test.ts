import { expect, onTestFinished, test } from 'vitest'
import { readConfig } from '../../src/base/config.ts'
import { connect } from '../../src/base/db/connect.ts'
import { createApp } from '../../src/core/app.ts'
import { createRuntime } from '../../src/platform/node/runtime.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

/** Local Hyperdrive caches nothing. This follows Cloudflare's documented rule: any read with no stable or volatile function. */
function behindQueryCache() {
  const config = readConfig(w.env)
  const db = connect(w.env.DATABASE_URL, config.database)
  const { batch } = db.$client
  const cache = new Map()
  // It looks past the statements that pin the settings, as the worst case.
  db.$client.batch = (queries) => {
    const { text, parameters } = queries.at(-1)
    if (!/^\s*select/i.test(text) || text.includes('now()')) return batch(queries)
    const key = JSON.stringify([text, parameters])
    if (!cache.has(key)) cache.set(key, batch(queries))
    return cache.get(key)
  }
  const { services, close } = createRuntime(config, db, w.services.features)
  onTestFinished(close)
  const app = createApp(services)
  return async ({ token }, path) =>
    app.request(`/api/business${path}`, { headers: { Authorization: `Bearer ${token}` } })
}

test("Hyperdrive's query cache hides neither a ban nor a lost role, though it does serve stale lists", async () => {
  const get = behindQueryCache()
  const company = await w.company()
  const member = await company.hire('member')
  const customers = async () => (await (await get(member, `${company.path}/customers`)).json()).items

  // A statement's first use asks for its types, on a path that this model does not cover.
  for (const _ of [1, 2]) expect(await customers()).toEqual([])
  await company.add({ name: 'Ann' })
  expect(await customers()).toEqual([])

  await company.owner.delete(member.seat)
  expect((await get(member, `${company.path}/customers`)).status).toBe(404)
  await w.change(member, { banned_until: 'infinity' })
  expect((await get(member, '/me')).status).toBe(403)
})
