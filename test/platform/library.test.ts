import { Hono } from 'hono'
import { createAuthSync } from 'supabase-auth-sync'
import { ApiError, businessApi, clientApi } from 'supabase-auth-sync/client'
import { expect, onTestFinished, test, vi } from 'vitest'
import { printed, run } from '../support/cli.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { PNG } from '../support/files.ts'
import { callerAt, webhooksOf } from '../support/http.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

test("the example app keeps its tables beside ours, follows events, and loses a deleted user's rows", async () => {
  const DATABASE_URL = await createDatabase()
  const [example, sql] = [run('example/main.ts', [], { ...w.env, DATABASE_URL }), openDatabase(DATABASE_URL)]
  onTestFinished(() => example.child.kill() && sql.end())
  const [, url] = await printed(example, /Listening on (\S+)/)

  const user = w.client.addUser()
  const ann = callerAt(url, await w.client.token(user))
  const [owner, stranger] = [
    callerAt(url, await w.business.token(w.business.addUser())),
    callerAt(url, await w.business.token(w.business.addUser())),
  ]
  const { id } = (await owner.post('/api/business/companies', { name: 'Gym' })).body

  expect((await ann.put(`/favourites/${id}`)).outcome).toBe(204)
  expect((await owner.put(`/favourites/${id}`)).outcome).toBe('401 invalid_token')
  expect((await owner.get(`/companies/${id}/fans`)).body).toEqual({ fans: 1 })
  expect((await stranger.get(`/companies/${id}/fans`)).outcome).toBe('404 not_found')

  await ann.put('/devices/phone-1')
  await owner.post(`/api/business/companies/${id}/customers`, { email: user.email })
  await ann.get('/api/client/me')
  await vi.waitFor(
    async () => expect([...(await sql`select token from notification`)]).toEqual([{ token: 'phone-1' }]),
    10_000,
  )

  w.client.users.delete(user.id)
  await webhooksOf(w.client, url).deleted(user)
  expect(
    await sql`select from favourite union all select from device_token union all select from notification`,
  ).toHaveLength(0)
})

test("the example's own test passes", async () => {
  const { code, output } = await run('example/app.test.ts', [], { DATABASE_URL: w.env.DATABASE_URL }).exited
  expect(code, output).toBe(0)
  expect(output).toMatch(/pass [1-9]/)
})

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
