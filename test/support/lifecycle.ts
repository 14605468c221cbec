import { randomInt } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from '@supabase/supabase-js'
import { decodeJwt } from 'jose'
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { callerAt } from './http.ts'
import { authorize, publicClient, totp } from './oauth-client.ts'

/** Names each of one user's webhooks by its type or, if it is an update, by the columns that it changed. */
export const stepsOf = (messages) =>
  messages.map(({ type, record }, index) =>
    type === 'UPDATE'
      ? Object.keys(record)
          .filter((key) => JSON.stringify(record[key]) !== JSON.stringify(messages[index - 1].record[key]))
          .filter((key) => key !== 'updated_at')
          .sort()
          .join(' ')
      : type,
  )

/**
 * A user's life, through supabase-js alone, so that it runs alike against a real Supabase and the dev stand-ins.
 * `target` has `env`, the service's `url`, and `sync()`, which reconciles when no webhook can arrive.
 */
export function lifecycle(target, { webhooks }) {
  const password = crypto.randomUUID()
  const made = []
  const address = () => `auth-sync-test-${crypto.randomUUID().slice(0, 8)}@example.com`

  function supabase(scope, key) {
    const setting = (name) => target.env[`${scope.toUpperCase()}_SUPABASE_${name}`]
    return createClient(setting('URL'), setting(key), {
      auth: { persistSession: false, autoRefreshToken: false },
    })
  }
  const admin = (scope) => supabase(scope, 'SECRET_KEY').auth.admin

  async function must(call) {
    const { data, error } = await call
    if (error) throw error
    return data
  }

  async function signIn(scope, email) {
    const { auth } = supabase(scope, 'PUBLISHABLE_KEY')
    const { session } = await must(auth.signInWithPassword({ email, password }))
    return {
      auth,
      email,
      id: session.user.id,
      ...callerAt(`${target.url}/api/${scope}`, session.access_token),
    }
  }

  async function create(scope, attributes = {}) {
    const { user } = await must(
      admin(scope).createUser({ email: address(), password, email_confirm: true, ...attributes }),
    )
    made.push([scope, user.id])
    return signIn(scope, user.email)
  }

  async function eventually(check) {
    await target.sync?.()
    await vi.waitFor(check, { timeout: 45_000, interval: 200 })
  }
  const answers = (person, outcome) =>
    eventually(async () => expect((await person.get('/me')).outcome).toBe(outcome))

  /** A session of a user who has no email. No SMS is sent. */
  async function signInWithoutEmail(kind, skip) {
    const { CLIENT_SUPABASE_URL: url, CLIENT_SUPABASE_PUBLISHABLE_KEY: apikey } = target.env
    const { external } = await (await fetch(`${url}/auth/v1/settings`, { headers: { apikey } })).json()
    skip(
      !external?.[kind === 'phone' ? 'phone' : 'anonymous_users'],
      `The client project has no ${kind} sign-in`,
    )

    const { auth } = supabase('client', 'PUBLISHABLE_KEY')
    const phone = `1555${randomInt(1_000_000, 10_000_000)}`
    const { user } = await must(
      kind === 'phone'
        ? admin('client').createUser({ phone, password, phone_confirm: true })
        : auth.signInAnonymously(),
    )
    made.push(['client', user.id])
    if (kind === 'phone') await must(auth.signInWithPassword({ phone, password }))
    return { auth, id: user.id }
  }

  /**
   * Has Auth set `email` and then `email_confirmed_at` in one transaction, with no mailbox. generateLink finds
   * a user only by email, so they first get an unconfirmed placeholder, which they change.
   */
  async function addEmail(id, newEmail) {
    const email = address()
    await must(admin('client').updateUserById(id, { email }))
    // Without secure email change, Auth refuses the first of these and does not need it.
    const current = await admin('client').generateLink({ type: 'email_change_current', email, newEmail })
    const next = await must(admin('client').generateLink({ type: 'email_change_new', email, newEmail }))
    // The service dates sessions in whole seconds, and would spare one that began in the second of the confirmation.
    await sleep(2000)
    const { auth } = supabase('client', 'PUBLISHABLE_KEY')
    const verify = (email, { properties }) =>
      must(auth.verifyOtp({ type: 'email_change', email, token: properties.email_otp }))
    if (!current.error) await verify(email, current.data)
    await verify(newEmail, next)
  }

  afterAll(() => Promise.all(made.map(([scope, id]) => admin(scope).deleteUser(id))))

  test('an offline customer is linked at their first request', async () => {
    const owner = await create('business')
    const company = (await owner.post('/companies', { name: 'auth-sync test' })).body
    const email = address()
    await owner.post(`/companies/${company.id}/customers`, { name: 'Ann Lee', email: email.toUpperCase() })
    const ann = await create('client', { email })
    expect((await ann.get('/me')).body).toMatchObject({ email, globalName: 'Ann Lee', providers: ['email'] })
    await owner.delete(`/companies/${company.id}`)
  })

  test('a changed plan reaches the token that the user already has', async ({ skip }) => {
    skip(
      !target.env.CLIENT_SYNC_METADATA?.includes('app_metadata.plan'),
      'CLIENT_SYNC_METADATA does not list app_metadata.plan',
    )
    const ann = await create('client', { app_metadata: { plan: 'free', other: 1 } })
    expect((await ann.get('/me')).body.appMetadata).toEqual({ plan: 'free' })
    for (const [plan, expected] of [
      ['pro', { plan: 'pro' }],
      [null, {}],
    ]) {
      await must(admin('client').updateUserById(ann.id, { app_metadata: { plan } }))
      await eventually(async () => expect((await ann.get('/me')).body.appMetadata).toEqual(expected))
    }
    expect(
      (await ann.get('/me/export')).body.events.filter(({ type }) => type === 'user.confirmed'),
    ).toHaveLength(1)
  })

  test('an operator creates, confirms, changes, bans, invites and deletes through our API', async ({
    skip,
  }) => {
    skip(!target.env.ADMIN_API_KEY, 'ADMIN_API_KEY is not set')
    const operator = callerAt(`${target.url}/api/admin`, target.env.ADMIN_API_KEY)
    async function add(fields) {
      const { outcome, body } = await operator.post('/users', {
        scope: 'client',
        email: address(),
        ...fields,
      })
      expect([outcome, body.emailConfirmedAt]).toEqual([201, null])
      made.push(['client', body.id])
      return body
    }
    const inAuth = async ({ id }) => (await admin('client').getUserById(id)).data.user
    const created = await add({ password, globalName: 'Cy Vale' })
    const path = `/users/${created.id}`
    expect((await operator.patch(path, { emailConfirmed: true })).body.emailConfirmedAt).not.toBeNull()
    const email = address()
    expect((await operator.patch(path, { email })).body.email).toBe(email)
    const cy = await signIn('client', email)
    expect((await cy.get('/me')).body).toMatchObject({ email, globalName: 'Cy Vale' })

    await operator.put(`${path}/ban`, { reason: 'A test' })
    expect([(await cy.get('/me')).outcome, (await inAuth(cy)).banned_until]).toEqual([
      '403 user_banned',
      expect.any(String),
    ])
    await operator.delete(`${path}/ban`)
    expect((await cy.get('/me')).outcome).toBe(200)

    const invited = await add({ invite: true })
    expect((await inAuth(invited)).invited_at).toEqual(expect.any(String))
    expect((await operator.patch(`/users/${invited.id}`, { email })).outcome).toBe('409 email_taken')
    await operator.delete(path)
    expect([(await cy.get('/me')).outcome, await inAuth(cy)]).toEqual(['401 user_deleted', null])
  })

  test('ending all other sessions through our API stops their refresh in Supabase', async () => {
    const ann = await create('client')
    const other = await signIn('client', ann.email)
    await ann.delete('/me/sessions')
    expect([
      (await ann.auth.refreshSession()).error,
      (await other.auth.refreshSession()).error?.status,
    ]).toEqual([null, 400])
  })

  test.for(['phone', 'anonymous'])(
    'a user (%s) adds an email, confirms it, and keeps their session',
    async (kind, { skip }) => {
      // Several, because the webhooks of one transaction arrive in any order.
      const people = []
      for (let n = 0; n < 4; n++) people.push({ ...(await signInWithoutEmail(kind, skip)), email: address() })
      await Promise.all(people.map(({ id, email }) => addEmail(id, email)))
      // Lets the webhooks come first: a request may make the service read the final state from Auth.
      await (target.sync?.() ?? sleep(3000))

      for (const { auth, email } of people) {
        const { session } = await must(auth.refreshSession())
        const ann = callerAt(`${target.url}/api/client`, session.access_token)
        expect((await ann.get('/me')).outcome).toBe(200)
        await eventually(async () =>
          expect((await ann.get('/me')).body).toMatchObject({ email, emailConfirmedAt: expect.any(String) }),
        )
      }
    },
  )

  test("an OAuth client's token is refused, also after a second factor has taken its client_id", async ({
    skip,
  }) => {
    const { CLIENT_SUPABASE_URL: url, CLIENT_SUPABASE_PUBLISHABLE_KEY: apikey } = target.env
    const { data: client } = await admin('client').oauth.createClient(publicClient)
    skip(!client?.client_id, 'The client project has no OAuth server')
    onTestFinished(() => admin('client').oauth.deleteClient(client.client_id))
    const ann = await create('client')
    const granted = await authorize({ url, apikey, clientId: client.client_id, auth: ann.auth })

    const { auth } = supabase('client', 'PUBLISHABLE_KEY')
    await must(auth.setSession(granted))
    const factor = await must(auth.mfa.enroll({ factorType: 'totp' }))
    const stepped = await must(
      auth.mfa.challengeAndVerify({ factorId: factor.id, code: totp(factor.totp.secret) }),
    )
    expect([granted, stepped].map((each) => decodeJwt(each.access_token).aal)).toEqual(['aal1', 'aal2'])
    expect(decodeJwt(stepped.access_token)).not.toHaveProperty('client_id')
    for (const { access_token } of [granted, stepped]) {
      const caller = callerAt(`${target.url}/api/client`, access_token)
      expect([(await caller.get('/me/export')).outcome, (await caller.delete('/me')).outcome]).toEqual(
        Array(2).fill('401 invalid_token'),
      )
    }
    expect((await (await signIn('client', ann.email)).get('/me')).outcome).toBe(200)
  })

  test.runIf(webhooks)('an id that is created anew at once inherits no name and no record', async () => {
    const owner = await create('business')
    const company = `/companies/${(await owner.post('/companies', { name: 'auth-sync test' })).body.id}`
    // Several, because the webhooks and the new user's first request arrive in any order.
    async function replaceOne() {
      const email = address()
      const { id } = (await owner.post(`${company}/customers`, { name: 'Ann Lee', email })).body
      const ann = await create('client', { email })
      expect((await ann.get('/me')).body.globalName).toBe('Ann Lee')
      await must(admin('client').deleteUser(ann.id))
      const bob = await create('client', { id: ann.id })
      await eventually(async () =>
        expect((await bob.get('/me')).body).toMatchObject({ email: bob.email, globalName: null }),
      )
      expect([
        (await owner.get(`${company}/customers/${id}`)).body.userId,
        (await ann.get('/me')).status,
      ]).toEqual([null, 401])
    }
    await Promise.all(Array.from({ length: 6 }, replaceOne))
    await owner.delete(company)
  })

  test('a user deletes their own account', async () => {
    const ann = await create('client')
    expect((await ann.delete('/me')).outcome).toBe(204)
    expect((await admin('client').getUserById(ann.id)).error.code).toBe('user_not_found')
  })

  test('an operator creates, changes, bans and deletes a user, until they are removed', async ({ skip }) => {
    if (!target.env.SUPERADMIN_SUPABASE_PUBLISHABLE_KEY) skip()
    const person = await create('superadmin', { app_metadata: { permissions: ['users:manage'] } })
    const operator = callerAt(`${target.url}/api/admin`, person.token)
    const user = { scope: 'client', email: address(), password, emailConfirmed: true }
    const { id } = (await operator.post('/users', user)).body
    made.push(['client', id])
    expect((await operator.post('/users', user)).outcome).toBe('409 email_taken')
    const { email } = (await (await create('client')).get('/me')).body
    expect((await operator.patch(`/users/${id}`, { email })).outcome).toBe('409 email_taken')

    const ann = await signIn(
      'client',
      (await operator.patch(`/users/${id}`, { email: address() })).body.email,
    )
    for (const expiresAt of [null, new Date(Date.now() + 3_600_000)]) {
      expect((await operator.put(`/users/${id}/ban`, { reason: 'Test', expiresAt })).body.banReason).toBe(
        'Test',
      )
      expect((await ann.get('/me')).outcome).toBe('403 user_banned')
      await operator.delete(`/users/${id}/ban`)
      expect((await ann.get('/me')).outcome).toBe(200)
    }
    await operator.delete(`/users/${id}`)
    expect((await ann.get('/me')).outcome).toBe('401 user_deleted')

    await must(admin('superadmin').updateUserById(person.id, { app_metadata: { permissions: [] } }))
    expect((await operator.get('/me')).outcome).toBe('403 forbidden')
    await must(person.auth.signOut())
    expect((await operator.get('/me')).outcome).toBe('401 session_revoked')
  })

  describe.each(['business', 'client'])('in the %s project', (scope) => {
    test('only its own user tokens pass', async () => {
      const other = scope === 'client' ? 'business' : 'client'
      const ann = await create(scope)
      expect((await ann.get('/me')).body).toMatchObject({ id: ann.id, scope, loginCount: 1 })
      expect((await callerAt(target.url, ann.token).get(`/api/${other}/me`)).outcome).toBe(
        '401 invalid_token',
      )
      const key = target.env[`${scope.toUpperCase()}_SUPABASE_SECRET_KEY`]
      expect((await callerAt(target.url, key).get(`/api/${scope}/me`)).outcome).toBe('401 invalid_token')
    })

    test('a changed email is mirrored, whatever the old token says', async () => {
      const ann = await create(scope)
      await ann.get('/me')
      const email = address()
      await must(admin(scope).updateUserById(ann.id, { email }))
      await eventually(async () =>
        expect((await ann.get('/me')).body).toMatchObject({ email, emailConfirmedAt: expect.any(String) }),
      )
    })

    test('a ban holds until it is lifted', async () => {
      const ann = await create(scope)
      await must(admin(scope).updateUserById(ann.id, { ban_duration: '24h' }))
      await answers(ann, '403 user_banned')
      await expect(signIn(scope, ann.email)).rejects.toMatchObject({ code: 'user_banned', status: 400 })
      await must(admin(scope).updateUserById(ann.id, { ban_duration: 'none' }))
      await answers(ann, 200)
    })

    test.runIf(webhooks)('a sign-out ends that session alone', async () => {
      const phone = await create(scope)
      const laptop = await signIn(scope, phone.email)
      await must(phone.auth.signOut({ scope: 'local' }))
      await answers(phone, '401 session_revoked')
      expect((await laptop.get('/me')).outcome).toBe(200)
    })

    test('a session ended here stays ended after a refresh', async () => {
      const phone = await create(scope)
      const [{ id }] = (await phone.get('/me/sessions')).body.items
      await (await signIn(scope, phone.email)).delete(`/me/sessions/${id}`)
      const { session } = await must(phone.auth.refreshSession())
      expect((await callerAt(target.url, session.access_token).get(`/api/${scope}/me`)).outcome).toBe(
        '401 session_revoked',
      )
    })

    test.each(['hard', 'soft'])('a %s deletion ends access', async (kind) => {
      const ann = await create(scope)
      expect((await ann.get('/me')).outcome).toBe(200)
      await must(admin(scope).deleteUser(ann.id, kind === 'soft'))
      await answers(ann, '401 user_deleted')
    })

    test('an id that is created anew gets in, and the earlier token does not', async () => {
      const earlier = await create(scope)
      await earlier.get('/me')
      await must(admin(scope).deleteUser(earlier.id))
      await answers(earlier, '401 user_deleted')
      await answers(await create(scope, { id: earlier.id }), 200)
      expect((await earlier.get('/me')).status).toBe(401)
    })
  })
}
