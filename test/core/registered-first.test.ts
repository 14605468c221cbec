import { describe, expect, test } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { address, useWorld } from '../support/world.ts'

// Somebody signs up with another person's address before its owner does.

const w = useWorld()
const iso = (offset = 0) => new Date(w.now() + offset).toISOString()
const signIn = async (user) => w.as('client', await w.client.token(user))

async function squat() {
  const user = w.client.addUser({ email_confirmed_at: null, user_metadata: { name: 'Squatter' } })
  const [signUp, at] = [{ ...user }, w.now()]
  const report = () => w.hooks.client.inserted(signUp, at)
  function confirm(user_metadata) {
    w.advance(5000)
    Object.assign(user, { user_metadata, email_confirmed_at: iso() })
  }
  return { user, report, confirm }
}

describe("the squatter's name", () => {
  test.each([
    ['a webhook', (user) => w.hooks.client.updated(user)],
    ['reconcile', () => reconcile(w.services)],
    ["the owner's token alone", () => {}],
  ])("gives way to the owner's through %s", async (_, learn) => {
    const { user, report, confirm } = await squat()
    await report()
    confirm({ full_name: 'Bo Owner' })
    await learn(user)
    expect((await (await signIn(user)).get('/me')).body.globalName).toBe('Bo Owner')
  })

  test.each(['before', 'after'])(
    'gives way to the record when the owner has none, reported %s the confirmation',
    async (order) => {
      const { user, report, confirm } = await squat()
      if (order === 'before') await report()
      confirm({})
      await w.hooks.client.updated(user)
      await report()
      await (await w.company()).add({ name: 'Bo Record', email: user.email })
      expect((await (await signIn(user)).get('/me')).body.globalName).toBe('Bo Record')
    },
  )

  test('is followed no further once the account is confirmed', async () => {
    const { user, report, confirm } = await squat()
    await report()
    confirm({ name: 'Bo Owner' })
    await w.hooks.client.updated(user)
    await w.hooks.client.updated({ ...user, user_metadata: { name: 'Renamed' } })
    expect((await w.row(user.id)).full_name).toBe('Bo Owner')
  })

  test('does not displace one that an operator has set', async () => {
    const { user, report, confirm } = await squat()
    await report()
    await w.admin.patch(`/users/${user.id}`, { globalName: 'Checked' })
    confirm({ name: 'Bo Owner' })
    await w.hooks.client.updated(user)
    expect((await w.row(user.id)).full_name).toBe('Checked')
  })
})

test('sessions from before the confirmation end with it, seen here or not', async () => {
  const { user, report, confirm } = await squat()
  await report()
  const [seen, unseen] = [await signIn(user), await signIn(user)]
  await seen.get('/me')
  confirm({})
  await (await w.company()).add({ name: 'Bo', email: user.email })

  for (const { token } of [seen, unseen]) {
    const refreshed = w.as('client', await w.client.refresh(user, token))
    expect((await refreshed.get('/me/customers')).outcome).toBe('401 session_revoked')
  }
  expect((await (await signIn(user)).get('/me/customers')).body.items).toHaveLength(1)
})

const identity = (provider, email, email_verified, offset) => ({
  provider,
  identity_data: { email, email_verified },
  created_at: iso(offset),
})
const elsewhere = () => identity('discord', 'own@example.com', true, -9000)

test.each([
  [
    'a password set after a provider confirmed another address',
    false,
    (email) => ({ identities: [elsewhere(), identity('email', email, true, 300)] }),
  ],
  [
    'the same, with the provider unlinked',
    false,
    (email) => ({ identities: [identity('email', email, true, 300)] }),
  ],
  [
    'the same, with a change of address only asked for',
    false,
    (email) => ({
      identities: [identity('email', email, true, 300)],
      email_change_sent_at: iso(),
      new_email: 'x@example.com',
    }),
  ],
  [
    'an unverified provider that claimed the address first',
    false,
    (email) => ({
      identities: [identity('discord', email, false, -9000), identity('email', email, true, -5000)],
    }),
  ],
  [
    'a provider that claimed the address before an invitation marked it verified',
    false,
    (email) => ({
      identities: [identity('discord', email, true, -9000), identity('email', email, true, -5000)],
      invited_at: iso(-5000),
    }),
  ],
  [
    'an invited user who signed in through a provider later',
    true,
    (email) => ({
      identities: [identity('email', email, true, -9000), identity('discord', email, true, 9000)],
      invited_at: iso(-9000),
    }),
  ],
  [
    'an email sign-up that linked a provider later',
    true,
    (email) => ({
      identities: [identity('email', email, true, -9000), identity('discord', email, false, 9000)],
    }),
  ],
  [
    'an OAuth user who changed address by mail',
    true,
    (email) => ({
      identities: [elsewhere(), identity('email', email, true, 9000)],
      email_change_sent_at: iso(8000),
    }),
  ],
  ...['false', 0, null, {}].map((verified) => [
    `a provider whose email_verified is ${JSON.stringify(verified)}`,
    false,
    (email) => ({ identities: [identity('discord', email, verified, 9000)] }),
  ]),
  ...[undefined, null, 'text', { email: 7, email_verified: true }].map((identity_data) => [
    `a provider whose identity_data is ${JSON.stringify(identity_data)}`,
    false,
    () => ({ identities: [{ provider: 'discord', identity_data }] }),
  ]),
  [
    'an OAuth user whose address an operator set',
    true,
    (email) => ({ identities: [elsewhere(), identity('email', email, false, 9000)] }),
  ],
])('%s: linked is %s', async (_, linked, fields) => {
  const email = address()
  await (await w.company()).add({ name: 'Bo', email })
  const person = await w.signUp('client', { email, ...fields(email) })
  expect((await person.get('/me/customers')).body.items).toHaveLength(Number(linked))
})
