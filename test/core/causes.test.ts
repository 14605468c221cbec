import { describe, expect, test, vi } from 'vitest'
import { cli } from '../support/commands.ts'
import { createDatabase } from '../support/database.ts'
import { signWebhook } from '../support/fake-project.ts'
import { PNG } from '../support/files.ts'
import { address, ownWorld, useWorld } from '../support/world.ts'

// A refusal names its true cause, is a 503 only if a retry can help, and is a 401 only if the token is at fault.

const w = useWorld()
const lastLog = (instance) => JSON.parse(instance.logs.findLast((line) => line.includes('request failed')))
const HOUR = 3_600_000

describe('our clock', () => {
  async function ahead(millis) {
    const own = await ownWorld()
    const project = await own.otherProject('client', () => own.now() - millis)
    const instance = await own.another(project.env)
    const me = async (claims) =>
      (await instance.as('client', await project.token(project.addUser(), claims)).get('/me')).outcome
    return { instance, me, project, env: { ...own.env, ...project.env } }
  }

  test.each([
    [-90_000, 200, /(89|9\d) s behind/],
    [-5 * HOUR, 200, /s behind/],
    [-72 * HOUR, '500 misconfigured', /s behind/],
    [90_000, 200, /(89|9\d) s ahead/],
    [5 * HOUR, '500 misconfigured', /s ahead/],
  ])('%i ms ahead gives %s, and the log and doctor name it', async (millis, outcome, told) => {
    const { instance, me, env } = await ahead(millis)
    expect(await me()).toBe(outcome)
    expect(instance.logs.join()).toMatch(/our clock/)
    expect((await cli(['doctor'], env)).output).toMatch(
      new RegExp(`FAIL +client: our clock is .*${told.source}`),
    )
  })

  test('does not excuse a token that has expired on both', async () => {
    const { me } = await ahead(5 * HOUR)
    expect(await me({ iat: Math.floor((Date.now() - 7 * HOUR) / 1000) })).toBe('401 token_expired')
  })

  test('does not refuse the sign-in that follows the end of all sessions', async () => {
    const { instance, project } = await ahead(90_000)
    const user = project.addUser()
    const signIn = async () => instance.as('client', await project.token(user))
    await (await signIn()).delete('/me/sessions')
    await vi.waitFor(async () => expect((await (await signIn()).get('/me')).outcome).toBe(200), 3000)
  })
})

describe('a setting that no token can pass', () => {
  const legacyKey = (text) => ({
    alg: 'HS256',
    kid: 'legacy',
    privateKey: new TextEncoder().encode(text.repeat(32)),
  })

  test.each([
    [
      'a custom domain',
      { issuer: 'https://ref.supabase.co/auth/v1' },
      {},
      'CLIENT_JWT_ISSUER=https://ref.supabase.co/auth/v1',
    ],
    ['a project with no issuer', { issuer: '' }, {}, 'CLIENT_JWT_ISSUER=none'],
    [
      'a mistyped issuer',
      {},
      { CLIENT_JWT_ISSUER: 'https://typo.example.com' },
      'CLIENT_JWT_ISSUER=http://127',
    ],
    ['a standby key while HS256 signs', { legacyKey: legacyKey('a') }, {}, 'CLIENT_JWT_SECRET is not set'],
    [
      'the wrong legacy secret',
      { legacyKey: legacyKey('a') },
      { CLIENT_JWT_SECRET: 'b'.repeat(32) },
      'CLIENT_JWT_SECRET did not sign',
    ],
    ['a gateway that refuses the key', { fault: () => 401 }, {}, 'CLIENT_SUPABASE_SECRET_KEY'],
  ])('%s is a 500 that the log explains', async (_, project, settings, cause) => {
    const own = await ownWorld(settings)
    Object.assign(own.client, project)
    expect((await (await own.signUp('client')).get('/me')).outcome).toBe('500 misconfigured')
    expect(lastLog(own)).toMatchObject({ level: 'error', reason: expect.stringContaining(cause) })
  })

  test('forged tokens stay a 401, and Auth is not asked about each', async () => {
    const own = await ownWorld({ CLIENT_JWT_SECRET: 'a'.repeat(32) })
    own.client.legacyKey = legacyKey('a')
    for (const guess of 'bcd') {
      const token = await own.client.token(own.client.addUser(), {}, legacyKey(guess))
      expect((await own.as('client', token).get('/me')).outcome).toBe('401 invalid_token')
    }
    expect(own.client.calls.filter((call) => call.endsWith('/user'))).toHaveLength(1)
  })

  test('keys that stay missing stop being an outage', async () => {
    const own = await ownWorld()
    own.client.fault = () => 404
    const ann = await own.signUp('client')
    expect((await ann.get('/me')).outcome).toBe('503 auth_unavailable')
    own.advance(61_000)
    expect((await ann.get('/me')).outcome).toBe('500 misconfigured')
    expect(lastLog(own).reason).toContain('CLIENT_SUPABASE_URL')
  })
})

test.each([
  ['a wrong password', (url) => url.replace(/:\w+@/, ':wrong@'), 'refuses the login'],
  ['a missing database', (url) => `${url}_missing`, 'does not exist'],
  ['a database with no tables', createDatabase, 'auth-sync migrate'],
])('%s is no outage', async (_, url, cause) => {
  const broken = await w.another({ DATABASE_URL: await url(w.env.DATABASE_URL) })
  expect((await (await broken.signUp('client')).get('/me')).outcome).toBe('500 misconfigured')
  expect(lastLog(broken).reason).toContain(cause)
})

describe('a change that Auth cannot make', () => {
  const failing = (method, status, code, message) => {
    w.client.fault = (call) =>
      call.startsWith(method) &&
      Response.json({ code, message }, { status, headers: { 'x-supabase-api-version': '2024-01-01' } })
  }

  test('a foreign key in Supabase is named to the operator and the log, and not to the user', async () => {
    const ann = await w.signUp('client')
    await ann.get('/me')
    failing('DELETE', 500, 'unexpected_failure', 'Database error deleting user')
    const [own, operators] = [await ann.delete('/me'), await w.admin.delete(`/users/${ann.id}`)]
    expect([own.outcome, operators.outcome]).toEqual(Array(2).fill('422 auth_refused'))
    expect(own.body.detail).not.toContain('foreign key')
    for (const told of [operators.body.detail, lastLog(w).reason])
      expect(told).toMatch(/Database error deleting user.*foreign key/)
    expect(await w.row(ann.id)).toBeDefined()
  })

  test('the same answer is an outage when Auth can load nobody', async () => {
    const ann = await w.signUp('client')
    await ann.get('/me')
    failing('', 500, 'unexpected_failure', 'Database error loading user')
    expect((await w.admin.delete(`/users/${ann.id}`)).outcome).toBe('503 auth_unavailable')
  })

  test.each([
    [429, 'over_email_send_rate_limit', 'email rate limit exceeded', '429 rate_limited', 'limit of emails'],
    [500, 'unexpected_failure', 'Error sending invite email', '422 auth_refused', 'SMTP'],
    [500, 'unexpected_failure', 'Error: no row for ann@example.com', '422 auth_refused', 'trigger'],
  ])('an invitation that gets %i %s (%s) gives %s', async (status, code, message, outcome, cause) => {
    failing('POST', status, code, message)
    const reply = await w.admin.post('/users', { scope: 'client', email: address(), invite: true })
    expect([reply.outcome, reply.body.detail]).toEqual([outcome, expect.stringContaining(cause)])
    expect(w.logs.join()).not.toContain('@example')
  })

  test('a user whom Auth cannot read still gets in, and an operator is told why they cannot be banned', async () => {
    const ann = await w.signUp('client')
    await (await w.company()).add({ email: ann.user.email })
    w.client.unreadable.add(ann.id)
    expect((await ann.get('/me')).outcome).toBe(200)
    expect((await w.admin.put(`/users/${ann.id}/ban`, { reason: 'x' })).body.detail).toContain(
      'select id from auth.users',
    )
  })
})

test.each([
  ['404', 'Bucket not found', '500 misconfigured', 'no Storage bucket "avatars"'],
  ['413', 'The object exceeded the maximum allowed size', '413 too_large', 'limit'],
  ['415', 'mime type image/png is not supported', '415 unsupported_media_type', 'limit'],
  ['403', 'Invalid Compact JWS', '500 misconfigured', 'CLIENT_SUPABASE_SECRET_KEY'],
])("Storage's 400 for %s (%s) gives %s", async (statusCode, message, outcome, cause) => {
  const ann = await w.signUp('client')
  w.client.fault = (call) =>
    call.includes('/storage/') && Response.json({ statusCode, message }, { status: 400 })
  expect((await ann.put('/me/avatar', PNG)).outcome).toBe(outcome)
  expect(lastLog(w).reason).toContain(cause)
})

test.each([
  [() => signWebhook(w.business.webhookSecret, '{}'), 'CLIENT_WEBHOOK_SECRET'],
  [() => signWebhook(w.client.webhookSecret, '{}', Date.now() + 400_000), 'clock'],
  [() => ({ Authorization: 'Bearer wrong' }), 'CLIENT_WEBHOOK_BEARER'],
  [() => ({}), 'no signature'],
])('the log says why a webhook was refused (%#)', async (headers, cause) => {
  await w.root.post('/webhooks/client', '{}', headers())
  expect(lastLog(w).reason).toContain(cause)
})

test("the status tells our answer to a webhook from Auth's answer to us", async () => {
  const own = await ownWorld()
  const ann = await own.signUp('client')
  await own.remove(ann)
  own.advance(2000)
  own.client.fault = (call) => call.includes('/admin/users/') && 500
  expect((await own.hooks.client.inserted(ann.user)).outcome).toBe('503 auth_unavailable')
  await expect.poll(own.findings).toContain('(we answered 503, because Auth failed: status 500)')
})

test.each([
  [{ code: 'bad_jwt' }, 403, "Auth refuses the user's token (bad_jwt)"],
  [{ code: 'user_banned' }, 403, "Auth refuses the user's token (user_banned)"],
  [{ message: 'Invalid API key' }, 401, 'CLIENT_SUPABASE_SECRET_KEY'],
])('a sign-out that is refused with %j is logged with its cause', async (body, status, cause) => {
  const ann = await w.signUp('client')
  w.client.fault = (call) => call.endsWith('/logout') && Response.json(body, { status })
  expect((await ann.delete('/me/sessions')).outcome).toBe(204)
  expect(w.logs.findLast((line) => line.includes('could not tell Auth'))).toContain(cause)
})
