import { decodeJwt } from 'jose'
import { describe, expect, test } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { FOR_LONG } from '../support/dates.ts'
import { address, launchWithClock, useWorld } from '../support/world.ts'

// What we store depends neither on our clock, nor on the order in which Auth's messages arrive.

const w = useWorld({}, launchWithClock)
const iso = (offset = 0) => new Date(w.now() + offset).toISOString()
const me = async (person) => (await person.get('/me')).outcome

const ordersOf = (items) =>
  items.length <= 1
    ? [items]
    : items.flatMap((first) =>
        ordersOf(items.filter((item) => item !== first)).map((rest) => [first, ...rest]),
      )

/** Auth's next answer to `pattern` is what is true now, but arrives only after `meanwhile`. */
function answerLate(pattern, body, meanwhile) {
  const answer = Response.json(body)
  w.client.fault = async (call) => {
    if (!pattern.test(call)) return undefined
    w.client.fault = undefined
    await meanwhile()
    return answer
  }
}

describe.each([-29_000, -1000, 29_000])('with our clock %i ms ahead', (CLOCK_AHEAD) => {
  async function known() {
    const instance = await w.another({ CLOCK_AHEAD })
    const ann = await instance.signUp('client')
    await instance.hooks.client.inserted(ann.user)
    expect(await me(ann)).toBe(200)
    return { instance, ann }
  }

  test('a ban holds although a name change is stored while we ask Auth about it', async () => {
    const { instance, ann } = await known()
    const [renamed, at] = [{ ...ann.user, user_metadata: { name: 'Ann' } }, w.now()]
    answerLate(new RegExp(ann.id), { ...renamed, banned_until: FOR_LONG }, () =>
      w.hooks.client.updated(renamed, at),
    )
    expect([(await instance.change(ann, { banned_until: FOR_LONG })).outcome, await me(ann)]).toEqual([
      200,
      '403 user_banned',
    ])
  })

  test('a ban holds although an earlier answer arrives after it', async () => {
    const { instance, ann } = await known()
    const email = address()
    answerLate(new RegExp(ann.id), { ...ann.user, email }, () => w.change(ann, { banned_until: FOR_LONG }))
    await instance.change(ann, { email })
    expect([await me(ann), (await w.row(ann.id)).email]).toEqual(['403 user_banned', email])
  })

  test('a ban holds although an earlier listing arrives after it', async () => {
    const { instance, ann } = await known()
    answerLate(/admin\/users$/, { users: [...w.client.users.values()] }, () =>
      w.change(ann, { banned_until: FOR_LONG }),
    )
    await reconcile(instance.services)
    expect(await me(ann)).toBe('403 user_banned')
  })

  test('a user who is created anew gets in', async () => {
    const { instance, ann } = await known()
    await instance.admin.delete(`/users/${ann.id}`)
    w.advance(2000)
    expect([await me(await instance.signUp('client', { id: ann.id })), await me(ann)]).toEqual([
      200,
      '401 user_deleted',
    ])
  })
})

test.each([
  ['ban', (ann) => w.change(ann, { banned_until: FOR_LONG }), '403 user_banned'],
  ['deletion', (ann) => w.remove(ann), '401 user_deleted'],
])('a user cannot put off their %s by signing in and out while we ask Auth', async (_, end, outcome) => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  let asked = 0
  w.client.fault = async (call) => {
    if (!call.endsWith(ann.id)) return
    asked++
    const token = await w.client.token(ann.user)
    await w.as('client', token).delete(`/me/sessions/${decodeJwt(token).session_id}`)
  }
  expect([(await end(ann)).outcome, asked, await me(ann)]).toEqual([200, 1, outcome])
})

test('while Auth is down, a webhook from just before a ban that was made by SQL does not lift it', async () => {
  w.startNextSecond()
  const [ann, at] = [await w.signUp('client', { updated_at: iso(-5000) }), w.now()]
  await ann.get('/me')
  const [before, banned] = [{ ...ann.user }, { ...ann.user, banned_until: FOR_LONG }]
  Object.assign(ann.user, banned, { phone: '4915112345' })
  await w.hooks.client.updated(banned, at + 2)
  w.client.fault = (call) => call.includes('/admin/') && 503
  await w.hooks.client.updated(before, at + 1)
  expect(await me(ann)).toBe('403 user_banned')
})

describe('sessions', () => {
  /** Plays a sign-up, a sign-in and then `changes`, and delivers the webhooks in `order` afterwards. */
  async function outcomeAfter(fields, changes, order, isAuthDown) {
    const ann = await w.signUp('client', { email_confirmed_at: null, ...fields })
    const signUp = [{ ...ann.user }, w.now()]
    const messages = { 'signed up': () => w.hooks.client.inserted(...signUp) }
    w.advance(10_000)
    for (const [name, change] of Object.entries(changes)) {
      w.advance(3)
      const update = [{ ...Object.assign(ann.user, change(), { updated_at: iso() }) }, w.now()]
      messages[name] = () => w.hooks.client.updated(...update)
    }
    w.client.fault = (call) => isAuthDown && call.includes('/admin/') && 503
    for (const name of order) await messages[name]()
    w.client.fault = undefined
    await w.chores()
    return me(ann)
  }
  const added = () => ({ email: address() })
  const confirmed = () => ({ email_confirmed_at: iso() })
  const cases = (names) =>
    ordersOf(names).flatMap((order) => [false, true].map((isAuthDown) => [order, isAuthDown]))

  test.each(cases(['signed up', 'added', 'confirmed']))(
    'of a phone user who adds an email stay, in the order %j (Auth down: %s)',
    async (order, isAuthDown) => {
      expect(
        await outcomeAfter({ email: '', phone: '4915112345' }, { added, confirmed }, order, isAuthDown),
      ).toBe(200)
    },
  )

  test.each(cases(['signed up', 'confirmed']))(
    'from before an email was confirmed end, in the order %j (Auth down: %s)',
    async (order, isAuthDown) => {
      expect(await outcomeAfter({}, { confirmed }, order, isAuthDown)).toBe('401 session_revoked')
    },
  )

  test.each(ordersOf(['deleted', 'signed up', 'new token']))(
    'of an account whose id is created anew within the second end, in the order %s, %s, %s',
    async (...order) => {
      w.startNextSecond()
      const iat = Math.floor(w.now() / 1000)
      const earlier = w.client.addUser()
      const [seen, unseen] = [await w.client.token(earlier, { iat }), await w.client.token(earlier, { iat })]
      w.client.users.delete(earlier.id)
      const anew = w.client.addUser({
        id: earlier.id,
        email: address(),
        created_at: new Date(iat * 1000 + 900).toISOString(),
      })
      const fresh = w.as('client', await w.client.token(anew, { iat }))
      expect(await me(w.as('client', seen))).toBe(200)

      const messages = {
        deleted: () => w.hooks.client.deleted(earlier, iat * 1000 + 800),
        'signed up': () => w.hooks.client.inserted(anew, iat * 1000 + 900),
        'new token': () => fresh.get('/me'),
      }
      for (const name of order) await messages[name]()
      for (const token of [seen, unseen]) expect((await w.as('client', token).get('/me')).status).toBe(401)
      expect((await fresh.get('/me')).body.email).toBe(anew.email)
    },
  )
})

test.each([
  ['reconcile', () => reconcile(w.services)],
  ['a webhook', (user) => w.hooks.client.updated(user)],
])('a ban that ended last year is no event when %s brings it', async (_, learn) => {
  const [unseen, seen] = [await w.signUp('client'), await w.signUp('client')]
  await seen.get('/me')
  for (const { user } of [unseen, seen]) user.banned_until = '2025-01-01T00:00:00Z'
  for (const { user } of [unseen, seen]) await learn(user)
  for (const { id } of [unseen, seen]) expect((await w.eventsOf(id)).join()).toMatch(/^user.created(?!.*ban)/)
})
