import { decodeJwt } from 'jose'
import { expect, test } from 'vitest'
import { DAY } from '../../src/base/time.ts'
import { runChores } from '../../src/core/schedule.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()
const device = async (person, claims) => w.as('client', await w.client.token(person.user, claims))
const refreshed = async (person, { token }) => w.as('client', await w.client.refresh(person.user, token))
const sessionId = ({ token }) => decodeJwt(token).session_id
const outcome = async (caller) => (await (await caller).get('/me')).outcome

test('each session is one record and one login, however often it is refreshed', async () => {
  const ann = await w.signUp('client')
  await ann.get('/me', undefined, { 'User-Agent': 'Phone/1' })
  w.advance(60_000)
  await (await refreshed(ann, ann)).get('/me', undefined, { 'User-Agent': 'Phone/2' })
  const laptop = await device(ann)

  const { items } = (await laptop.get('/me/sessions')).body
  expect(items).toMatchObject([
    { id: sessionId(ann), ip: '127.0.0.1', userAgent: 'Phone/2', current: false },
    { id: sessionId(laptop), current: true },
  ])
  expect(Date.parse(items[0].lastSeenAt) - Date.parse(items[0].firstSeenAt)).toBeGreaterThanOrEqual(60_000)
  expect((await ann.get('/me')).body).toMatchObject({
    loginCount: 2,
    lastLoginAt: new Date(decodeJwt(laptop.token).iat * 1000).toISOString(),
  })
})

test.each([
  ['0', '192.0.2.1, 192.0.2.2', '127.0.0.1'],
  ['1', '192.0.2.1, 192.0.2.2', '192.0.2.2'],
  ['2', '192.0.2.9, 2001:db8::1, 192.0.2.2', '2001:db8::1'],
  ['1', '<script>', null],
])('with %s trusted proxies, X-Forwarded-For "%s" gives %s', async (hops, forwarded, ip) => {
  const ann = await (await w.another({ TRUSTED_PROXY_HOPS: hops })).signUp('client')
  expect((await ann.get('/me/sessions', undefined, { 'X-Forwarded-For': forwarded })).body.items[0].ip).toBe(
    ip,
  )
})

test('a sign-out is refused on every instance, even for a user never seen here', async () => {
  const other = await w.another()
  const ann = await other.signUp('client')
  await w.hooks.client.signedOut(ann.token)
  expect(await outcome(ann)).toBe('401 session_revoked')
  expect(await outcome(device(ann))).toBe(200)
})

test("a user ends one of their own sessions, and nobody else's", async () => {
  const [ann, bo] = [await w.signUp('client'), await w.signUp('client')]
  const laptop = await device(ann)
  await laptop.get('/me')
  expect((await bo.delete(`/me/sessions/${sessionId(laptop)}`)).outcome).toBe('404 not_found')
  expect(await outcome(laptop)).toBe(200)
  expect((await ann.delete(`/me/sessions/${sessionId(laptop)}`)).outcome).toBe(204)
  expect(await outcome(laptop)).toBe('401 session_revoked')
  expect((await ann.get('/me/sessions')).body.items).toMatchObject([{ id: sessionId(ann) }])
})

test('ending all others covers unseen and refreshed sessions, and not the next sign-in', async () => {
  const ann = await w.signUp('client')
  const [unseen, withoutAmr] = [await device(ann), await device(ann, { amr: undefined })]
  await withoutAmr.get('/me')

  expect((await ann.delete('/me/sessions')).outcome).toBe(204)
  expect(await outcome(device(ann))).toBe(200)
  w.advance(5000)
  for (const ended of [unseen, withoutAmr])
    expect(await outcome(refreshed(ann, ended))).toBe('401 session_revoked')
  expect(await outcome(refreshed(ann, ann))).toBe(200)
})

test('a purge drops old records, and lets no ended session back in', async () => {
  const ann = await w.signUp('client')
  const [endedHere, signedOut] = [await device(ann), await device(ann)]
  for (const session of [ann, endedHere, signedOut]) await session.get('/me')
  await ann.delete(`/me/sessions/${sessionId(endedHere)}`)
  await w.hooks.client.signedOut(signedOut.token)
  const kept = async () =>
    (await w.sql`select id from auth_sync.session where user_id = ${ann.id}`).map((row) => row.id)

  w.advance(7 * DAY)
  await runChores(w.services)
  expect(await kept()).toHaveLength(3)

  w.advance(100 * DAY)
  await runChores(w.services)
  expect(await kept()).toEqual([sessionId(endedHere)])
  expect(await outcome(refreshed(ann, endedHere))).toBe('401 session_revoked')
  expect((await (await refreshed(ann, ann)).get('/me')).body.loginCount).toBe(3)
})
