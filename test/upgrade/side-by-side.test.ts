import { decodeJwt } from 'jose'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { cliProcess } from '../support/cli.ts'
import { FOR_LONG } from '../support/dates.ts'
import { changeInAuth, createDeployment, eventually, ok } from './deployment.ts'
import { current, FORMAT_4, useRelease } from './releases.ts'

const ban = {
  webhook: (instance, person) => ok(instance.hooks.updated(changeInAuth(person, { banned_until: FOR_LONG }))),
  operator: (instance, { id }) => ok(instance.admin.put(`/users/${id}/ban`, { reason: 'Spam' })),
}
const lift = {
  webhook: (instance, person) =>
    ok(instance.hooks.updated(changeInAuth(person, { banned_until: undefined }))),
  operator: (instance, { id }) => ok(instance.admin.delete(`/users/${id}/ban`)),
}
const ways = ['webhook', 'operator']

describe('the last release beside the current code', () => {
  const release = useRelease(FORMAT_4)
  const instances = {}
  const bannedEarlier = { old: {}, new: {} }
  let d = null

  const expectOnBoth = async (person, outcome) =>
    expect({
      old: await instances.old.outcomeFor(person),
      new: await instances.new.outcomeFor(person),
    }).toEqual({ old: outcome, new: outcome })

  /** A client whom every instance has let in, so that anything it remembers of them could go stale. */
  async function knownClient() {
    const person = await d.signUp('client', { user_metadata: { name: 'Ann Lee' } })
    for (const instance of Object.values(instances)) await ok(instance.as(person).get('/me'))
    return person
  }

  const remove = {
    webhook(instance, { id, user }) {
      d.client.users.delete(id)
      return ok(instance.hooks.deleted(user))
    },
    operator: (instance, { id }) => ok(instance.admin.delete(`/users/${id}`)),
  }
  const deletionsOf = ({ id }) =>
    d.sql`select from auth_sync.event where user_id = ${id} and type = 'user.deleted'`

  beforeAll(async () => {
    d = await createDeployment({ CLIENT_SYNC_METADATA: 'app_metadata.plan' })
    instances.old = await d.serve(release)
    for (const people of Object.values(bannedEarlier)) {
      for (const way of ways) {
        people[way] = await knownClient()
        await ban[way](instances.old, people[way])
      }
    }
    instances.new = await d.serve(current)
  })
  afterAll(() => d?.close())

  test('the old release starts again on the migrated database', async () => {
    const restarted = await d.serve(release)
    onTestFinished(restarted.stop)
    expect(await restarted.outcomeFor(await d.signUp('client'))).toBe(200)
  })

  test("a row that an app's foreign key holds is blanked by either, and the current chores remove it later", async () => {
    await d.sql`create table public.orders (user_id uuid references users.users)`
    const people = { old: await knownClient(), new: await knownClient() }
    for (const [name, ann] of Object.entries(people)) {
      await d.sql`insert into public.orders values (${ann.id})`
      await remove.webhook(instances[name], ann)
      await expectOnBoth(ann, '401 user_deleted')
      expect(await d.row(ann.id), name).toMatchObject({
        email: '',
        full_name: null,
        deleted_at: expect.any(Date),
      })
    }

    await d.sql`delete from public.orders`
    // An instance does its chores as it starts, and then only once a minute.
    onTestFinished((await d.serve(current)).stop)
    for (const [name, ann] of Object.entries(people)) {
      await eventually(() => d.row(ann.id)).toBeUndefined()
      await expectOnBoth(ann, '401 user_deleted')
      expect(await deletionsOf(ann), name).toHaveLength(1)
    }
  })

  test("the app's ban of a user whom the old release has served outlasts the current sync", async () => {
    const ann = await knownClient()
    await d.sql`update users.users set banned_until = ${FOR_LONG}, ban_reason = 'Chargeback' where id = ${ann.id}`
    await ok(instances.new.hooks.updated(changeInAuth(ann, { phone: '4915112345' })))
    await expectOnBoth(ann, '403 user_banned')
  })

  describe.each([
    ['old', 'new'],
    ['new', 'old'],
  ])('through the %s instance, with the %s one as the other', (name, otherName) => {
    let one = null
    let other = null
    beforeAll(() => {
      one = instances[name]
      other = instances[otherName]
    })

    test('a first request makes the row and links a customer record', async () => {
      const [owner, ann] = [await d.signUp('business'), await d.signUp('client')]
      const company = await ok(other.as(owner).post('/companies', { name: 'Harbour Yoga' }))
      const customers = `/companies/${company.id}/customers`
      const { id } = await ok(other.as(owner).post(customers, { name: 'Ann Lee', email: ann.user.email }))

      await ok(one.as(ann).get('/me'))
      expect((await ok(other.as(owner).get(`${customers}/${id}`))).userId).toBe(ann.id)
      expect((await ok(other.as(ann).get('/me'))).globalName).toBe('Ann Lee')
    })

    test.each(ways.flatMap((way) => ways.map((liftedBy) => [way, liftedBy])))(
      'a ban by %s holds until the other instance lifts it by %s',
      async (way, liftedBy) => {
        const ann = await knownClient()
        await ban[way](one, ann)
        await expectOnBoth(ann, '403 user_banned')
        await lift[liftedBy](other, ann)
        await expectOnBoth(ann, 200)
      },
    )

    test.each(ways)('a ban by %s from before the migration holds, and can be lifted', async (way) => {
      const ann = bannedEarlier[name][way]
      await expectOnBoth(ann, '403 user_banned')
      await lift[way](one, ann)
      await expectOnBoth(ann, 200)
    })

    test('a phone that one instance copied goes when the other hears of its removal', async () => {
      const ann = await knownClient()
      await ok(one.hooks.updated(changeInAuth(ann, { phone: '4915112345' })))
      expect((await d.row(ann.id)).phone).toBe('4915112345')
      await ok(other.hooks.updated(changeInAuth(ann, { phone: '' })))
      expect((await d.row(ann.id)).phone).toBeNull()
    })

    test('a plan shows on the other instance, and a change of it does after a reconcile', async () => {
      const ann = await d.signUp('client', { app_metadata: { plan: 'pro' } })
      const plans = async () =>
        [await ok(one.as(ann).get('/me')), await ok(other.as(ann).get('/me'))].map(
          (me) => me.appMetadata.plan,
        )
      await ok(one.hooks.inserted(ann.user))
      expect(await plans()).toEqual(['pro', 'pro'])
      await ok(one.hooks.updated(changeInAuth(ann, { app_metadata: { plan: 'free' } })))
      await cliProcess(['reconcile'], d.env)
      expect(await plans()).toEqual(['free', 'free'])
    })

    test('an erasure leaves no metadata', async () => {
      const ann = await d.signUp('client', { app_metadata: { plan: 'pro' } })
      await ok(other.as(ann).get('/me'))
      await remove.webhook(one, ann)
      expect([...(await d.sql`select metadata from auth_sync.account where id = ${ann.id}`)]).toEqual([
        { metadata: null },
      ])
    })

    test('a sign-out ends that session and no other', async () => {
      const ann = await knownClient()
      const elsewhere = { ...ann, token: await d.client.token(ann.user) }
      d.client.signedOut.add(decodeJwt(ann.token).session_id)
      await ok(one.hooks.signedOut(ann.token))
      await expectOnBoth(ann, '401 session_revoked')
      await expectOnBoth(elsewhere, 200)
    })

    test.each(ways)('a deletion by %s removes the row, with one event', async (way) => {
      const ann = await knownClient()
      await remove[way](one, ann)
      await expectOnBoth(ann, '401 user_deleted')
      expect(await d.row(ann.id)).toBeUndefined()

      // A retry of the webhook may reach either instance.
      await ok(other.hooks.deleted(ann.user))
      expect(await deletionsOf(ann)).toHaveLength(1)
    })

    test('a user whom the other instance deleted signs in again once Auth has restored them', async () => {
      const ann = await knownClient()
      await remove.webhook(other, ann)
      await ok(one.hooks.inserted(d.client.addUser(ann.user)))

      // A token's time is in whole seconds, and this one must be later than the deletion.
      const token = await d.client.token(ann.user, { iat: Math.floor(Date.now() / 1000) + 1 })
      expect(await one.outcomeFor({ ...ann, token })).toBe(200)
      await expectOnBoth({ ...ann, token }, 200)
      expect(await d.row(ann.id)).toMatchObject({ email: ann.user.email, deleted_at: null })
    })

    test('a reconcile finds what no webhook reported, and both give its status', async () => {
      const [banned, gone, unseen] = [await knownClient(), await knownClient(), await d.signUp('client')]
      changeInAuth(banned, { banned_until: FOR_LONG })
      d.client.users.delete(gone.id)

      await ok(one.admin.post('/reconcile'))
      for (const { admin } of [one, other]) {
        await eventually(() => ok(admin.get('/status'))).toMatchObject({
          reconciling: false,
          client: { lastReconcile: { deleted: 1, error: null } },
        })
      }
      expect(await d.row(unseen.id)).toBeDefined()
      await expectOnBoth(banned, '403 user_banned')
      await expectOnBoth(gone, '401 user_deleted')
    })
  })
})
