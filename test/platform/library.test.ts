import { Hono } from 'hono'
import { createAuthSync } from 'supabase-auth-sync'
import { ApiError, businessApi, clientApi } from 'supabase-auth-sync/client'
import { expect, onTestFinished, test } from 'vitest'
import { printed, run } from '../support/cli.ts'
import { createDatabase } from '../support/database.ts'
import { expectExampleToPass } from '../support/example.ts'
import { PNG } from '../support/files.ts'
import { callerAt } from '../support/http.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

test('the example app serves on an empty database', async () => {
  const example = run('example/main.ts', [], { ...w.env, DATABASE_URL: await createDatabase() })
  onTestFinished(() => example.child.kill())
  const [, url] = await printed(example, /Listening on (\S+)/)
  expect((await callerAt(url, (await w.signUp('client')).token).get('/account')).body).toEqual({
    wantsReminders: true,
    bookings: [],
  })
})

test("the example's own tests pass, in parallel files", () => expectExampleToPass('.', w.env.DATABASE_URL))

test("the routes work under a prefix, with the app's own connection settings, and leave its other routes alone", async () => {
  const { hostname: host, port, password, pathname } = new URL(w.env.DATABASE_URL)
  const auth = createAuthSync({
    env: { ...w.env, DATABASE_URL: undefined },
    database: {
      host,
      port: Number(port),
      username: 'postgres',
      password,
      database: pathname.slice(1),
      max: 2,
    },
  })
  onTestFinished(auth.close)
  const app = new Hono()
    .route('/v1', auth.routes)
    .get('/v1/api/client/prices', (c) => c.text('open to all'))
    .onError((_, c) => c.text("the app's own", 500))

  const user = w.client.addUser()
  const headers = {
    Authorization: `Bearer ${await w.client.token(user)}`,
    'Content-Type': 'application/json',
  }
  expect((await (await app.request('/v1/api/client/me', { headers })).json()).id).toBe(user.id)
  expect(
    (await (await app.request('/v1/api/client/me', { headers, method: 'PATCH', body: '{' })).json()).code,
  ).toBe('invalid_request')
  expect(await (await app.request('/v1/api/client/prices')).text()).toBe('open to all')
  expect((await auth.reconcile({ dryRun: true })).status).toBe('done')
})

test('the client sends files, refreshes an expired token once, and throws problems', async () => {
  const session = async (token) => ({ data: { session: { access_token: await token } }, error: null })
  const supabaseOf = (project, user) => ({
    auth: {
      getSession: () => session(project.token(user, { iat: 1, exp: 2 })),
      refreshSession: () => session(project.token(user)),
    },
  })

  const business = businessApi(`${w.url}/`, supabaseOf(w.business, w.business.addUser()))
  const { id: companyId } = await (await business.companies.$post({ json: { name: 'Gym' } })).json()
  const report = await business.companies[':companyId'].customers.import.$post(
    { param: { companyId }, query: {} },
    { init: { body: 'name\nAnn' } },
  )
  expect((await report.json()).created).toBe(1)

  const client = clientApi(w.url, supabaseOf(w.client, w.client.addUser()))
  expect((await (await client.me.avatar.$put({}, { init: { body: PNG } })).json()).avatarUrl).toMatch(
    /\.png$/,
  )
  const failure = await client.me.$patch({ json: { avatarUrl: 'ftp://x' } }).catch((error) => error)
  expect(failure).toBeInstanceOf(ApiError)
  expect(failure).toMatchObject({ status: 400, code: 'invalid_request', errors: [{ field: 'avatarUrl' }] })
})
