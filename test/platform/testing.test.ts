import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { Hono } from 'hono'
import { createAuthSync } from 'supabase-auth-sync'
import { createTestProjects } from 'supabase-auth-sync/testing'
import { expect, onTestFinished, test } from 'vitest'
import { freePort, listen } from '../../dev/listen.ts'
import { createProjectState } from '../../src/platform/testing/project-state.ts'
import { webhooksOf } from '../../src/platform/testing/webhooks.ts'
import { run } from '../support/cli.ts'
import { createDatabase } from '../support/database.ts'
import { stepsOf } from '../support/lifecycle.ts'
import { ownWorld } from '../support/world.ts'

async function setUp(database) {
  const projects = await createTestProjects()
  const env = { ...projects.env, LOG_LEVEL: 'silent' }
  const auth = createAuthSync({ env, database: database ?? (await createDatabase()) })
  onTestFinished(() => auth.close().then(projects.close))
  await auth.migrate()
  const outcome = ({ token }) =>
    auth.authenticate(token).then(
      () => 'admitted',
      (problem) => problem.code,
    )
  return { projects, auth, outcome }
}

test('signing in replaces no global, and closing stops both projects', async () => {
  const before = [Request, Response]
  const projects = await createTestProjects()
  await projects.client.signIn()
  expect([Request, Response]).toEqual(before)
  await projects[Symbol.asyncDispose]()
  await projects.close()
  for (const name of ['BUSINESS', 'CLIENT'])
    await expect(fetch(projects.env[`${name}_SUPABASE_URL`])).rejects.toThrow('fetch failed')
})

test('a user has the given address, name and claims, and belongs to one project', async () => {
  const { projects, auth } = await setUp()
  const ann = await projects.client.signIn({ email: 'Ann@example.com', name: 'Ann Lee', claims: { tier: 3 } })
  const me = await auth.routes.request('/api/client/me', { headers: ann.headers })
  expect(await me.json()).toMatchObject({ id: ann.id, email: 'ann@example.com', globalName: 'Ann Lee' })
  expect((await auth.authenticate(ann.token)).claims.tier).toBe(3)
  await expect(auth.authenticate(ann.token, { scopes: ['business'] })).rejects.toMatchObject({ status: 401 })
})

test.for([
  ['delete', 'user_deleted', 'user_deleted'],
  ['ban', 'user_banned', 'user_banned'],
  ['signOut', 'session_revoked', 'admitted'],
])('%s has taken effect when it resolves, even before a first request', async ([change, ...expected]) => {
  const { projects, auth, outcome } = await setUp()
  const server = await listen(new Hono().route('/v1', auth.routes).fetch)
  onTestFinished(server.close)

  for (const receiver of [auth.routes, `${server.url}/v1/`]) {
    projects.reportTo(receiver)
    for (const project of [projects.business, projects.client]) {
      for (const isKnown of [true, false]) {
        const ann = await project.signIn()
        const elsewhere = await project.signIn({ email: ann.email })
        if (isKnown) expect(await outcome(ann)).toBe('admitted')
        await ann[change]()
        expect([await outcome(ann), await outcome(elsewhere)]).toEqual(expected)
      }
    }
  }
})

test('a phone user adds an email and then changes it, and Auth shows each before its first webhook', async () => {
  const { projects, auth } = await setUp()
  const { CLIENT_SUPABASE_URL: url, CLIENT_SUPABASE_SECRET_KEY: apikey } = projects.env
  const heard = []
  projects.reportTo({
    async fetch(request) {
      const { record } = await request.clone().json()
      const inAuth = await (
        await fetch(`${url}/auth/v1/admin/users/${record.id}`, { headers: { apikey } })
      ).json()
      expect(inAuth).toMatchObject({ email: record.email, email_confirmed_at: expect.any(String) })
      heard.push([record.email, Boolean(record.email_confirmed_at), record.raw_app_meta_data.providers])
      return auth.routes.fetch(request)
    },
  })

  const ann = await projects.client.signIn({ phone: '+15550100001' })
  expect((await auth.authenticate(ann.token)).claims).toMatchObject({ email: '', phone: '15550100001' })
  await ann.changeEmail('Ann@example.com')
  await ann.changeEmail('lee@example.com')
  expect(heard).toEqual([
    ['ann@example.com', false, ['phone']],
    ['ann@example.com', true, ['phone']],
    ['ann@example.com', true, ['phone', 'email']],
    ['lee@example.com', true, ['phone', 'email']],
  ])
  expect(ann.email).toBe('lee@example.com')
  for (const options of [{ phone: '15550100001' }, { email: ann.email }]) {
    const { headers } = await projects.client.signIn(options)
    const me = await auth.routes.request('/api/client/me', { headers })
    expect(await me.json()).toMatchObject({ id: ann.id, email: ann.email })
  }
})

test("the fake project's webhooks come in the steps recorded from Auth 2.196", async () => {
  const project = await createProjectState('client', Date.now)
  const sent = []
  const hooks = webhooksOf(project, '', Date.now, async (_, { body }) => sent.push(JSON.parse(body)))
  const steps = () => stepsOf(sent.splice(0))

  const ann = project.addUser({ user_metadata: { name: 'Ann' } })
  await hooks.created(ann)
  await hooks.softDeleted(ann)
  expect(steps()).toEqual([
    'INSERT',
    'email_confirmed_at',
    'deleted_at email phone',
    'raw_user_meta_data',
    'raw_app_meta_data',
  ])

  const guest = project.addUser({
    email: '',
    email_confirmed_at: undefined,
    is_anonymous: true,
    app_metadata: {},
  })
  await hooks.created(guest)
  expect(await hooks.confirmedEmail({ ...guest }, 'guest@example.com')).toEqual([3, 4])
  expect(steps()).toEqual(['INSERT', 'is_anonymous', 'email', 'email_confirmed_at', 'raw_app_meta_data'])
  expect(guest).toMatchObject({ email: 'guest@example.com', is_anonymous: false })
})

test('a change that the app does not acknowledge throws, and says why', async () => {
  const [{ projects }, other] = [await setUp(), await setUp()]
  const ann = await projects.client.signIn()
  await expect(ann.delete()).rejects.toThrow('Call projects.reportTo(app) first')
  for (const [receiver, why] of [
    [new Hono(), /POST \/webhooks\/client.*404/],
    [new Hono().all('*', (c) => c.text('Home')), '200 Home'],
    [other.auth.routes, 'invalid_signature'],
    [`http://127.0.0.1:${await freePort()}`, 'no answer'],
  ]) {
    projects.reportTo(receiver)
    await expect(ann.ban()).rejects.toThrow(why)
  }
})

test('bad input gets a clear error', async () => {
  const { projects, auth } = await setUp()
  for (const receiver of [undefined, auth, 'localhost:3000'])
    expect(() => projects.reportTo(receiver)).toThrow('reportTo takes')
  await expect(projects.client.signIn({ aal: 'aal2' })).rejects.toThrow('"aal"')
  await expect(projects.client.signIn({ email: 'ann' })).rejects.toThrow('email')
  await expect(projects.client.signIn({ phone: '555-0100' })).rejects.toThrow('phone')
  await expect(projects.client.signIn({ phone: '15550100001', email: 'a@example.com' })).rejects.toThrow(
    'not both',
  )

  projects.reportTo(auth.routes)
  const [ann, bob] = [await projects.client.signIn(), await projects.client.signIn()]
  await expect(ann.changeEmail('ann')).rejects.toThrow('takes an email')
  await expect(ann.changeEmail(bob.email)).rejects.toThrow('already has')
  await ann.delete()
  await expect(ann.changeEmail('ann@example.com')).rejects.toThrow('deleted')
})

test('a test database can be used again, and one with real users is refused', async () => {
  const database = await createDatabase()
  for (const _ of [1, 2]) {
    const run = await setUp(database)
    expect(await run.outcome(await run.projects.client.signIn())).toBe('admitted')
  }
  const w = await ownWorld()
  await (await w.signUp('client')).get('/me')
  const run = await setUp(w.env.DATABASE_URL)
  expect(await run.outcome(await run.projects.client.signIn())).toBe('misconfigured')
})

test('the sample of the docs passes', async () => {
  const [sample] = /(?<=^```ts\n)[\s\S]*?(?=^```)/m.exec(readFileSync('docs/testing-your-app.md', 'utf8'))
  // Inside the package, so that its name resolves to the build. Vitest would collect a file named *.test.ts.
  mkdirSync('.dev', { recursive: true })
  const folder = mkdtempSync(resolve('.dev/testing-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const file = join(folder, 'sample.ts')
  writeFileSync(file, sample)

  const { code, output } = await run(file, [], { DATABASE_URL: await createDatabase() }).exited
  expect(code, output).toBe(0)
  expect(output).toContain('pass 1')
})

test.each(['business', 'client'])("a %s user's claims give them a plan, and change it", async (scope) => {
  await using projects = await createTestProjects()
  const env = { ...projects.env, [`${scope.toUpperCase()}_SYNC_METADATA`]: 'app_metadata.plan' }
  const auth = createAuthSync({ env, database: await createDatabase() })
  onTestFinished(auth.close)
  await auth.migrate()
  const sub = crypto.randomUUID()
  for (const plan of ['pro', 'free']) {
    const { token } = await projects[scope].signIn({
      email: 'ann@example.com',
      claims: { sub, app_metadata: { plan } },
    })
    expect((await auth.authenticate(token)).user).toMatchObject({ id: sub, appMetadata: { plan } })
  }
})
