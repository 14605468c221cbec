import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { join } from 'node:path'
import { createServerClient } from '@supabase/ssr'
import { afterAll, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { listen } from '../../dev/listen.ts'
import { callerAt, webhooksOf } from '../support/http.ts'
import { current } from '../support/next-headers.ts'
import { useSamples } from '../support/samples.ts'
import { useWorld } from '../support/world.ts'

// Runs the samples of docs/recipes.md, and those of docs/library.md on guards and events.

const w = useWorld({ LOG_LEVEL: 'silent', CLIENT_SUPABASE_PUBLISHABLE_KEY: 'sb_publishable_key' })
const folder = useSamples(w)
const load = (name) => import(join(folder, name))

afterAll(async () => {
  for (const name of ['app.ts', 'lib/auth.ts']) await (await load(name)).auth.close()
})

/** The Cookie header of a browser that @supabase/ssr has signed in. */
async function cookieOf({ token }) {
  const written = Promise.withResolvers()
  const supabase = createServerClient(w.client.url, w.client.secretKey, {
    cookies: { getAll: () => [], setAll: written.resolve },
  })
  expect((await supabase.auth.setSession({ access_token: token, refresh_token: 'unused' })).error).toBeNull()
  return (await written.promise).map(({ name, value }) => `${name}=${value}`).join('; ')
}

async function served(handle) {
  const { url, close } = await listen(handle)
  onTestFinished(close)
  return url
}

function watchLog() {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  return log
}

test('the guards sample reads claims, and takes guests, cookies and second factors', async () => {
  const url = await served((await load('guards.ts')).app.fetch)
  const [ann, bo] = [await w.signUp('client'), await w.signUp('business')]
  const as = (token) => callerAt(url, token)

  expect((await as(await w.client.token(ann.user, { plan: 'pro' })).get('/plan')).body.plan).toBe('pro')
  expect((await as().get('/home')).body.hello).toBe('guest')
  expect((await as(bo.token).get('/home')).body.hello).toBe(bo.id)

  const cookie = await cookieOf(ann)
  expect((await as().post('/notes', {}, { cookie, origin: url })).body.scope).toBe('client')
  expect((await as().post('/notes', {}, { cookie })).outcome).toBe('403 forbidden')

  expect((await as(bo.token).post('/payouts')).outcome).toBe('403 insufficient_aal')
  expect((await as(await w.business.token(bo.user, { aal: 'aal2' })).post('/payouts')).outcome).toBe(200)
})

test('the plain function gives the user, or throws a problem', async () => {
  const { emailOf } = await load('who.ts')
  const ann = await w.signUp('client')
  expect(await emailOf(ann.token)).toBe(ann.user.email)
  await expect(emailOf((await w.signUp('business')).token)).rejects.toMatchObject({ status: 401 })
})

test("given Node's request, the plain function says what to pass", async () => {
  const { auth } = await load('app.ts')
  await expect(auth.authenticate({ headers: {} })).rejects.toThrow('pass headers.authorization')
})

test('the Next.js handler takes a session cookie, but not from another site', async () => {
  const { POST } = await load('app/api/hello/route.ts')
  const ann = await w.signUp('client', { user_metadata: { bio: 'long '.repeat(600) } })
  const cookie = await cookieOf(ann)
  expect(cookie).toContain('-auth-token.1=')
  async function post(sent) {
    // Next.js gives its own address as the URL.
    const headers = { host: 'app.example', ...sent }
    const response = await POST(new Request('http://localhost:3000/api/hello', { method: 'POST', headers }))
    return [response.status, await response.json()]
  }
  expect(await post({ cookie, origin: 'https://app.example' })).toEqual([200, { hello: ann.id }])
  expect(await post({ cookie, origin: 'https://other.example' })).toEqual([403, { code: 'forbidden' }])
  expect(await post({})).toEqual([401, { code: 'missing_token' }])
})

test('the Next.js Action takes the cookie of its own site, and of a page that was only opened', async () => {
  const { saveNote } = await load('app/actions.ts')
  const ann = await w.signUp('client')
  const base = { host: 'app.example', cookie: await cookieOf(ann) }
  for (const sent of [{ origin: 'https://app.example' }, { 'sec-fetch-site': 'cross-site' }]) {
    current.headers = { ...base, ...sent }
    expect(await saveNote('Hi')).toEqual({ author: ann.id, text: 'Hi' })
  }
  current.headers = { ...base, origin: 'https://other.example' }
  await expect(saveNote('Hi')).rejects.toMatchObject({ code: 'forbidden' })
})

test('the cron route runs the schedule, for the host alone', async () => {
  const { GET } = await load('app/api/cron/route.ts')
  const call = async (secret) =>
    (await GET(new Request('http://localhost/', { headers: { authorization: `Bearer ${secret}` } }))).status
  await w.sql`insert into auth_sync.refusal values ('client', 'token', 'old', now() - interval '2 days')`
  expect(await call('undefined')).toBe(401)
  vi.stubEnv('CRON_SECRET', 'secret')
  expect([
    await call('secret'),
    (await w.sql`select from auth_sync.refusal where cause = 'old'`).length,
  ]).toEqual([204, 0])
})

test("the reporting sample hands a subscriber's own error to the app", async () => {
  const { auth } = await load('reporting.ts')
  onTestFinished(auth.close)
  const [reported, error] = [vi.spyOn(console, 'error').mockImplementation(() => {}), new Error('No')]
  onTestFinished(() => reported.mockRestore())
  auth.subscribe('failing', () => Promise.reject(error))
  await auth.migrate()
  await (await w.signUp('client')).get('/me')
  await auth.runSchedule()
  expect(reported).toHaveBeenCalledWith(error, expect.objectContaining({ subscriber: 'failing' }))
  await w.sql`delete from auth_sync.subscriber`
})

test('the Storage sample calls the project', async () => {
  const { app } = await load('storage.ts')
  w.client.fault = (call) =>
    call === 'POST /storage/v1/object/list/invoices' && Response.json([{ name: 'one.pdf' }])
  expect(
    (await callerAt(await served(app.fetch), (await w.signUp('client')).token).get('/invoices')).body,
  ).toEqual([{ name: 'one.pdf' }])
})

test('the Next.js catch-all serves the routes and the webhooks', async () => {
  const handlers = await load('app/sync/[...path]/route.ts')
  const url = `${await served((request) => handlers[request.method](request))}/sync`
  const ann = await w.signUp('client')
  const me = () => callerAt(url, ann.token).get('/api/client/me')
  expect((await me()).body.id).toBe(ann.id)
  w.client.users.delete(ann.id)
  await webhooksOf(w.client, url).deleted(ann.user)
  expect((await me()).outcome).toBe('401 user_deleted')
})

test('the Express app parses its own bodies, and still takes signed webhooks', async () => {
  const server = (await load('express.ts')).app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const url = `http://127.0.0.1:${server.address().port}`
  const ann = await w.signUp('client')
  const write = (token) => callerAt(url, token).post('/notes', { text: 'Hi' })

  expect((await write(ann.token)).body).toEqual({ author: ann.id, text: 'Hi' })
  expect((await write()).outcome).toBe('401 missing_token')
  w.client.users.delete(ann.id)
  expect((await webhooksOf(w.client, `${url}/sync`).deleted(ann.user)).outcome).toBe(200)
  expect((await write(ann.token)).outcome).toBe('401 user_deleted')
})

test('the WebSocket refuses another site, and closes after a ban whether it talks or listens', async () => {
  const { sockets } = await load('socket.ts')
  onTestFinished(() => sockets.close())
  const host = await vi.waitFor(() => `127.0.0.1:${sockets.address().port}`)
  const ann = await w.signUp('client')
  const cookie = await cookieOf(ann)
  const open = (origin) => new WebSocket(`ws://${host}`, { origin, headers: { cookie } })
  const next = async (socket, name) => (await once(socket, name)).slice(0, name === 'close' ? 2 : 1).join(' ')
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
  onTestFinished(() => vi.useRealTimers())

  expect(await next(open('https://other.example'), 'close')).toBe('4403 forbidden')
  const [talker, listener] = [open(`http://${host}`), open(`http://${host}`)]
  expect(await Promise.all([next(talker, 'message'), next(listener, 'message')])).toEqual([
    'welcome',
    'welcome',
  ])
  talker.send('Hi')
  expect(await next(talker, 'message')).toBe(`${ann.id}: Hi`)

  await w.change(ann, { banned_until: '2999-01-01T00:00:00Z' })
  talker.send('Still here')
  expect(await next(talker, 'close')).toBe('4403 user_banned')
  expect(listener.readyState).toBe(WebSocket.OPEN)
  vi.advanceTimersByTime(30_000)
  expect(await next(listener, 'close')).toBe('4403 user_banned')
})

test('the events sample hears of a deletion, and the status shows its subscriber', async () => {
  const log = watchLog()
  await load('events.ts')
  const ann = await w.signUp('client')
  await ann.delete('/me')
  await vi.waitFor(() => expect(log.mock.calls).toEqual([['forget', ann.id, {}]]), 30_000)
  expect((await w.admin.get('/status')).body.subscribers).toMatchObject([{ name: 'forget', failures: 0 }])
})

test('the receiver gets the event as it is in the feed, and refuses an unsigned one', async () => {
  const log = watchLog()
  const EVENT_WEBHOOK_SECRET = `whsec_${randomBytes(32).toString('base64')}`
  vi.stubEnv('EVENT_WEBHOOK_SECRET', EVENT_WEBHOOK_SECRET)
  const EVENT_WEBHOOK_URL = await served((await load('receiver.ts')).receive)
  const service = await w.another({ EVENT_WEBHOOK_URL, EVENT_WEBHOOK_SECRET })
  const ann = await service.signUp('client')
  await ann.get('/me')

  const { items } = (await w.admin.get('/events')).body
  const created = items.find(({ type, userId }) => type === 'user.created' && userId === ann.id)
  expect(created).toBeDefined()
  await vi.waitFor(() => expect(log).toHaveBeenCalledWith(created), 30_000)
  expect((await callerAt(EVENT_WEBHOOK_URL).post('/', created)).status).toBe(400)
})
