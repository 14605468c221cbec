import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { runs } from '../support/runs.ts'
import { address, useWorld } from '../support/world.ts'

const w = useWorld()

const changes = {
  email: () => ({ email: address() }),
  phone: (n) => ({ phone: `49151${n}` }),
  ban: () => ({ banned_until: '2126-01-01T00:00:00.000Z' }),
  unban: () => ({ banned_until: undefined }),
  providers: (n) => ({ app_metadata: { providers: ['email', `oauth${n}`] } }),
  signIn: () => ({}),
  softDelete: () => ({ deleted_at: new Date(w.now()).toISOString(), email: 'h'.repeat(43) }),
  delete: () => ({}),
}

const history = fc.array(fc.record({ who: fc.nat(3), change: fc.constantFrom(...Object.keys(changes)) }), {
  minLength: 4,
  maxLength: 16,
})
/** Indexes into the messages, so that any may come late, twice or never. */
const deliveries = fc.array(fc.nat(), { maxLength: 40, size: 'max' })

/** Plays a history in Auth, and gives each token and webhook that it brings about, undelivered. */
async function play(steps) {
  const people = ['client', 'client', 'client', 'business'].map((scope) => ({
    scope,
    user: w[scope].addUser(),
  }))
  const messages = []
  for (const [n, { who, change }] of steps.entries()) {
    const { scope, user } = people[who]
    if (user.gone) continue
    w.advance(2000)
    const [at, gone] = [w.now(), /delete/i.test(change)]
    const snapshot = { ...Object.assign(user, changes[change](n), { gone }) }
    if (change === 'delete') w[scope].users.delete(user.id)

    const hook = change === 'delete' ? w.hooks[scope].deleted : w.hooks[scope].updated
    messages.push({ user: snapshot, at, send: () => hook(snapshot, at) })
    if (gone) continue
    const token = await w[scope].token(snapshot)
    messages.push({
      user: snapshot,
      at: Math.floor(at / 1000) * 1000,
      isToken: true,
      send: () => w.as(scope, token).get('/me'),
    })
  }
  return { people, messages }
}

test('any order, repetition or loss of facts ends, after one reconcile, with rows equal to Auth', async () => {
  await fc.assert(
    fc.asyncProperty(history, deliveries, async (steps, order) => {
      const { people, messages } = await play(steps)
      const buried = new Set()
      const newest = new Map()

      for (const pick of order) {
        const { user, at, isToken, send } = messages[pick % messages.length]
        const banned = isToken && (await w.row(user.id))?.banned_until
        const asked = () =>
          [...w.client.calls, ...w.business.calls].filter((call) => call.endsWith(user.id)).length
        const askedBefore = asked()
        const { outcome } = await send()
        expect(outcome).toBe(
          isToken && buried.has(user.id) ? '401 user_deleted' : banned ? '403 user_banned' : 200,
        )

        if (user.gone) buried.add(user.id)
        // A webhook that changes much makes the service ask Auth, whose answer is the newest fact of all.
        const truth = asked() > askedBefore && people.find((person) => person.user.id === user.id).user
        if (truth?.gone) buried.add(user.id)
        if (truth) newest.set(user.id, { at: Number.POSITIVE_INFINITY, email: truth.email })
        if (!banned && at >= (newest.get(user.id)?.at ?? 0)) newest.set(user.id, { at, email: user.email })
        expect((await w.row(user.id))?.email).toBe(
          buried.has(user.id) ? undefined : newest.get(user.id)?.email,
        )
      }

      w.advance(2000)
      expect((await reconcile(w.services)).status).toBe('done')
      for (const { scope, user } of people) {
        const row = await w.row(user.id)
        expect(
          row && [row.scope, row.email, row.phone ?? '', row.providers, row.banned_until?.toISOString()],
        ).toEqual(
          user.gone
            ? undefined
            : [scope, user.email, user.phone, user.app_metadata.providers, user.banned_until],
        )
      }
    }),
    runs(8),
  )
})
