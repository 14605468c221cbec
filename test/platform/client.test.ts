import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { businessApi, clientApi } from '../../src/client.ts'
import { useSamples } from '../support/samples.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })
const folder = useSamples(w)

const session = (token) => ({ data: { session: token ? { access_token: token } : null }, error: null })
const holding = (token, refreshed = session(token)) => ({
  auth: { getSession: async () => session(token), refreshSession: async () => refreshed },
})

/** Calls /me, and gives what came of it and the codes that `onSignedOut` heard. */
async function callMe(supabase, url = w.url) {
  const heard = []
  const api = clientApi(url, supabase, { onSignedOut: ({ code }) => heard.push(code) })
  return { result: await api.me.$get().catch((error) => error), heard }
}

async function answering(answer) {
  const server = await listen(answer)
  onTestFinished(server.close)
  return server.url
}

test('a list needs no query, and takes its limit as a number', async () => {
  const { companies } = businessApi(w.url, holding((await w.signUp('business')).token))
  for (const name of ['Gym', 'Spa']) await companies.$post({ json: { name } })
  expect((await (await companies.$get()).json()).items).toHaveLength(2)
  expect((await (await companies.$get({ query: { limit: 1 } })).json()).items).toHaveLength(1)
})

test('onSignedOut hears of a deletion and of a missing session, and the call still throws', async () => {
  const ann = await w.signUp('client')
  await ann.delete('/me')
  expect(await callMe(holding(ann.token))).toMatchObject({
    result: { status: 401, retryable: false },
    heard: ['user_deleted'],
  })
  expect((await callMe(holding(null))).heard).toEqual(['missing_token'])
})

test('an expired token signs out only if the refresh is refused or does not help', async () => {
  const user = w.client.addUser()
  const expired = await w.client.token(user, { iat: 1, exp: 2 })
  const failing = (status) => ({ data: { session: null }, error: Object.assign(new Error(), { status }) })
  const after = (refreshed) => callMe(holding(expired, refreshed))

  expect(await after(session(await w.client.token(user)))).toMatchObject({
    result: { status: 200 },
    heard: [],
  })
  expect((await after(session(expired))).heard).toEqual(['token_expired'])
  expect((await after(failing(400))).heard).toEqual(['token_expired'])
  for (const status of [0, 429, 503])
    expect(await after(failing(status))).toMatchObject({ result: { status }, heard: [] })
})

test.each([
  [400, false],
  [401, false],
  [429, true],
  [500, false],
  [502, true],
  [503, true],
])("a proxy's %i signs nobody out, and retryable is %s", async (status, retryable) => {
  const url = await answering(() => new Response('<html>', { status, headers: { 'Retry-After': '7' } }))
  expect(await callMe(holding('token'), url)).toMatchObject({
    result: { status, retryable, retryAfter: 7 },
    heard: [],
  })
})

test('the TanStack Query recipe retries an outage, and signs out on a refusal without retrying', async () => {
  const answers = [
    Response.json({ code: 'overloaded' }, { status: 503, headers: { 'Retry-After': '1' } }),
    Response.json({ globalName: 'Ann Lee' }),
    Response.json({ code: 'user_deleted' }, { status: 401 }),
  ]
  const serviceUrl = await answering(() => answers.shift())
  const signOut = vi.fn()
  vi.stubGlobal('config', { serviceUrl, supabase: { auth: { ...holding('token').auth, signOut } } })
  writeFileSync(join(folder, 'your-config.ts'), 'export const { serviceUrl, supabase } = globalThis.config')

  const { queryClient, meQuery } = await import(join(folder, 'queries.ts'))
  expect(await queryClient.query(meQuery)).toEqual({ globalName: 'Ann Lee' })
  await expect(queryClient.query(meQuery)).rejects.toThrow()
  expect(signOut).toHaveBeenCalledOnce()
  expect(queryClient.getQueryData(meQuery.queryKey)).toBeUndefined()
})
