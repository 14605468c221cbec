import { Hono } from 'hono'
import { describe, expect, onTestFinished, test } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { createAuthSync } from '../../src/index.ts'
import { relay } from '../pooler/relay.ts'
import { FOR_LONG } from '../support/dates.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld()

/** Its third request is answered from what its second one built. */
async function known(fields) {
  const ann = await w.signUp('client', fields)
  for (const _ of [1, 2, 3]) expect((await ann.get('/me')).outcome).toBe(200)
  return ann
}

describe('a known token sees at once', () => {
  test("the app's plain SQL", async () => {
    const ann = await known()
    await w.sql`update users.users set full_name = 'By SQL' where id = ${ann.id}`
    expect((await ann.get('/me')).body.globalName).toBe('By SQL')
    await w.sql`update users.users set banned_until = ${FOR_LONG} where id = ${ann.id}`
    expect((await ann.get('/me')).outcome).toBe('403 user_banned')
  })

  test.each([
    ['a deletion', (other, ann) => other.remove(ann), '401 user_deleted'],
    ['a ban', (other, ann) => other.change(ann, { banned_until: FOR_LONG }), '403 user_banned'],
    ['a sign-out', (other, ann) => other.hooks.client.signedOut(ann.token), '401 session_revoked'],
    [
      'the end of all sessions',
      (other, ann) => other.admin.delete(`/users/${ann.id}/sessions`),
      '401 session_revoked',
    ],
  ])('%s on another instance', async (_, end, outcome) => {
    const ann = await known()
    await end(await w.another(), ann)
    expect((await ann.get('/me')).outcome).toBe(outcome)
  })

  test.each([
    ['ann@example.com', 'Ann <ANN@example.com>'],
    ['ann@xn--bcher-kva.example', 'ann@bücher.example'],
    ['zoë@example.com', 'ZOË@example.com'],
  ])('a record for %s, typed as %s', async (email, typed) => {
    const [ann, company] = [await known({ email }), await w.company()]
    await w.sql`insert into companies.company_customer (company_id, name, email) values (${company.id}, 'Late', ${typed})`
    expect((await ann.get('/me')).body.globalName).toBe('Late')
  })

  test('a record for the email that has replaced its own', async () => {
    const [ann, company, email] = [await known(), await w.company(), address()]
    await w.change(ann, { email }, w.now() + 1000)
    for (const _ of [1, 2]) await ann.get('/me')
    await company.add({ name: 'Moved', email })
    expect((await ann.get('/me')).body.globalName).toBe('Moved')
  })

  test('its own change, in a read that it shares with others', async () => {
    const people = await times(40, () => known())
    for (const { id } of people.filter((_, n) => n % 3 === 0))
      await w.sql`update users.users set full_name = ${id} where id = ${id}`
    const names = await times(40, async (n) => (await people[n].get('/me')).body.globalName)
    expect(names).toEqual(people.map(({ id }, n) => (n % 3 === 0 ? id : null)))
  })
})

describe('in a library', () => {
  async function library() {
    let bytes = 0
    const DATABASE_URL = await relay(w.env.DATABASE_URL, (socket) =>
      socket.on('data', (chunk) => (bytes += chunk.length)),
    )
    const auth = createAuthSync({ env: { ...w.env, DATABASE_URL, LOG_LEVEL: 'silent' } })
    onTestFinished(auth.close)
    const app = new Hono()
      .route('/', auth.routes)
      .get('/stale', auth.guard({ maxStale: 60 }), (c) => c.json(c.var.user))
    const status = async ({ token }, path) =>
      (await app.request(path, { headers: { Authorization: `Bearer ${token}` } })).status
    const outcome = ({ token }, options) =>
      auth.authenticate(token, options).then(
        () => 'ok',
        ({ code }) => code,
      )
    return { auth, status, outcome, sent: () => bytes }
  }

  test('a handler that changes its user changes nobody else’s', async () => {
    const [{ auth }, ann] = [await library(), await known()]
    for (const _ of [1, 2, 3]) {
      const { user } = await auth.authenticate(ann.token)
      expect([user.email, user.providers]).toEqual([ann.user.email, ['email']])
      user.email = 'changed'
      user.providers.push('changed')
    }
  })

  test('maxStale admits a known token with no database, until any guard has refused it', async () => {
    const [{ status, sent }, ann] = [await library(), await known()]
    expect(await status(ann, '/stale')).toBe(200)
    await w.change(ann, { banned_until: FOR_LONG })
    const before = sent()
    expect([await status(ann, '/stale'), sent()]).toEqual([200, before])
    expect([await status(ann, '/api/client/me'), await status(ann, '/stale')]).toEqual([403, 403])
    await w.change(ann, { banned_until: undefined })
    expect(await status(ann, '/stale')).toBe(200)
  })

  test('maxStale counts from the last read, however often the token comes', async () => {
    const [{ outcome }, ann] = [await library(), await known()]
    await outcome(ann, { maxStale: 0.5 })
    await w.remove(ann)
    for (const _ of [1, 2, 3]) await outcome(ann, { maxStale: 60 }).then(() => sleep(200))
    expect(await outcome(ann, { maxStale: 0.5 })).toBe('user_deleted')
  })

  test('maxStale never outlives the token, nor waives another option', async () => {
    const [{ outcome }, ann] = [await library(), await known()]
    const expiring = { token: await w.client.token(ann.user, { exp: Math.floor(Date.now() / 1000) - 1 }) }
    for (const caller of [ann, expiring]) expect(await outcome(caller, { maxStale: 60 })).toBe('ok')
    expect([
      await outcome(ann, { maxStale: 60, aal: 'aal2' }),
      await outcome(ann, { maxStale: 60, scopes: ['business'] }),
    ]).toEqual(['insufficient_aal', 'invalid_token'])
    await w.remove(ann)
    expect(await outcome(expiring, { maxStale: 60 })).toBe('user_deleted')
  })

  test.each([-1, '10', Number.NaN])('maxStale: %j is refused', async (maxStale) => {
    const { auth } = await library()
    expect(() => auth.guard({ maxStale })).toThrow('maxStale: must be a number of seconds')
  })
})
