import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { getTableConfig } from 'drizzle-orm/pg-core'
import { expect, onTestFinished, test, vi } from 'vitest'
import { freePort } from '../../dev/listen.ts'
import { run } from '../support/cli.ts'
import { createDatabase } from '../support/database.ts'
import { callerAt } from '../support/http.ts'
import { samples, useSamples } from '../support/samples.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { useWorld } from '../support/world.ts'

// Runs the TypeScript samples of the README and the docs. Each names its file in its first line.

const w = useWorld({ LOG_LEVEL: 'silent' })
const folder = useSamples(w)

test('every sample is one that a test runs', () => {
  expect(samples.map(({ name }) => name).sort()).toEqual(
    [
      'app.ts',
      'readme.test.ts',
      'browser.ts',
      'main.ts',
      'rewards.ts',
      'schema.ts',
      'small.ts',
      'worker.ts',
      // In recipes.test.ts.
      'app/actions.ts',
      'app/api/cron/route.ts',
      'app/api/hello/route.ts',
      'reporting.ts',
      'storage.ts',
      'app/sync/[...path]/route.ts',
      'events.ts',
      'express.ts',
      'guards.ts',
      'lib/auth.ts',
      'receiver.ts',
      'socket.ts',
      'who.ts',
      // In client.test.ts.
      'queries.ts',
      // In test/package/edge-function.test.ts.
      'hello.ts',
      'node-globals.ts',
      'open-tls.ts',
      // In test/package/nest.test.ts.
      'auth.guard.ts',
      'auth.guard.spec.ts',
      // In test/package/drizzle-kit.test.ts.
      'drizzle.config.ts',
      // With the tests of supabase-auth-sync/testing.
      'app.test.ts',
    ].sort(),
  )
})

test("the README's app serves its routes, and the README's client calls it", async () => {
  const port = await freePort()
  const server = run(join(folder, 'main.ts'), [], { ...w.env, PORT: String(port) })
  onTestFinished(() => server.child.kill())
  const url = `http://127.0.0.1:${port}`
  const { token } = await w.signUp('client', { user_metadata: { name: 'Ann Lee' } })
  await vi.waitFor(
    async () => expect((await callerAt(url, token).get('/hello')).body).toEqual({ hello: 'Ann Lee' }),
    30_000,
  )
  const company = await w.company()
  expect((await callerAt(url, company.owner.token).get(`${company.path}/till`)).body.role).toBe('owner')
  const { bookedFor } = (await callerAt(url, token).post(`${company.path}/bookings`)).body
  expect(await company.linkOf({ id: bookedFor })).not.toBeNull()

  writeFileSync(
    join(folder, 'your-config.ts'),
    `export const serviceUrl = '${url}'
     export const supabase = { auth: { getSession: async () => ({ data: { session: { access_token: '${token}' } } }) } }`,
  )
  expect(await run(join(folder, 'browser.ts'), []).exited).toEqual({ code: 0, output: 'Ann Lee\n' })
})

test("a test can import the README's app, with no setting but the database", async () => {
  const DATABASE_URL = await createDatabase()
  const { code, output } = await run(join(folder, 'readme.test.ts'), [], { DATABASE_URL }).exited
  expect(code, output).toBe(0)
})

test('the schema sample refers to our users', async () => {
  const { notes } = await import(join(folder, 'schema.ts'))
  expect(getTableConfig(getTableConfig(notes).foreignKeys[0].reference().foreignTable)).toMatchObject({
    schema: 'users',
    name: 'users',
  })
})

test('the small sample has only the features that it lists', async () => {
  const { auth } = await import(join(folder, 'small.ts'))
  onTestFinished(auth.close)
  const headers = { Authorization: `Bearer ${(await w.signUp('client')).token}` }
  const statusOf = async (path) => (await auth.routes.request(`/api/client${path}`, { headers })).status
  expect([await statusOf('/me'), await statusOf('/me/profile')]).toEqual([200, 404])
})

test('the records sample gates its route and rewards a lesson once', async () => {
  const { app, auth } = await import(join(folder, 'rewards.ts'))
  onTestFinished(auth.close)
  const ann = await w.signUp('client')
  const finish = async () =>
    (
      await app.request('/lessons/1/finish', {
        method: 'POST',
        headers: { Authorization: `Bearer ${ann.token}` },
      })
    ).json()
  expect((await finish()).code).toBe('terms_not_accepted')
  await ann.post('/me/terms', { version: '2026-12' })
  await w.admin.put(`/users/${ann.id}/grants/entitlement/pro`)
  await finish()
  expect(await finish()).toMatchObject([{ available: '150.00', level: 'silver' }])
})

test('the Worker sample guards, streams and reconciles in workerd', async () => {
  const config = /(?<=^```toml\n)[\s\S]*?(?=^```)/m.exec(readFileSync('docs/deploying.md', 'utf8'))[0]
  writeFileSync(join(folder, 'wrangler.toml'), config.replace('worker.js', 'worker.ts'))
  const worker = await launchOnWorkerd(
    { ...w.env, RECONCILE_INTERVAL_MINUTES: '60' },
    {},
    join(folder, 'wrangler.toml'),
  )
  onTestFinished(worker.close)

  const company = await w.company()
  await company.add({ name: 'Ann' })
  const owner = callerAt(worker.url, company.owner.token)
  expect((await owner.get('/hello')).body).toEqual({ hello: company.owner.id })
  expect((await owner.get(`/api/business${company.path}/customers/export`)).body).toContain(',Ann,')

  const user = w.client.addUser()
  await worker.cron()
  expect(await w.row(user.id)).toBeDefined()
})
