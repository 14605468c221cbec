import { randomBytes } from 'node:crypto'
import { expect, test } from 'vitest'
import { dump } from '../support/database.ts'
import { FOR_LONG } from '../support/dates.ts'
import { asRow, signWebhook } from '../support/fake-project.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()
const insertOf = (user) =>
  JSON.stringify({ type: 'INSERT', schema: 'auth', table: 'users', record: asRow(user), old_record: null })
const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`
const signed = (body) => w.root.post('/webhooks/client', body, signWebhook(w.client.webhookSecret, body))

test.each([
  ['no credentials', () => ({})],
  ["the other project's secret", (body) => signWebhook(w.business.webhookSecret, body)],
  ['a signature over other bytes', (body) => signWebhook(w.client.webhookSecret, `${body} `)],
  ['a signature six minutes old', (body) => signWebhook(w.client.webhookSecret, body, Date.now() - 360_000)],
  [
    'a signature six minutes ahead',
    (body) => signWebhook(w.client.webhookSecret, body, Date.now() + 360_000),
  ],
  ["the other project's bearer", () => ({ Authorization: `Bearer ${w.business.webhookBearer}` })],
  ['the signing secret as a bearer', () => ({ Authorization: `Bearer ${w.client.webhookSecret}` })],
])('a webhook with %s is refused', async (_, headers) => {
  const user = w.client.addUser()
  const body = insertOf(user)
  expect((await w.root.post('/webhooks/client', body, headers(body))).outcome).toBe('401 invalid_signature')
  expect(await w.row(user.id)).toBeUndefined()
})

test('with no secret set, every webhook is refused', async () => {
  const bare = await w.another({ CLIENT_WEBHOOK_SECRET: '', CLIENT_WEBHOOK_BEARER: '' })
  const reply = await bare.root.post('/webhooks/client', insertOf(w.client.addUser()), {
    Authorization: 'Bearer undefined',
  })
  expect(reply.outcome).toBe('401 invalid_signature')
})

test('either secret works during a rotation, among several signatures', async () => {
  const secrets = [newSecret(), newSecret()]
  const rotating = await w.another({ CLIENT_WEBHOOK_SECRET: secrets.join(', ') })
  for (const secret of secrets) {
    const body = insertOf(w.client.addUser())
    const headers = signWebhook(secret, body)
    headers['webhook-signature'] = `v1,AAAA ${headers['webhook-signature']}`
    expect((await rotating.root.post('/webhooks/client', body, headers)).outcome).toBe(200)
  }
})

test('an insert makes the row once, and keeps no credential', async () => {
  const user = w.client.addUser({ user_metadata: { name: 'Zoë' } })
  for (const _ of [1, 2]) expect((await signed(insertOf(user))).outcome).toBe(200)
  expect(await w.row(user.id)).toMatchObject({
    scope: 'client',
    email: user.email,
    full_name: 'Zoë',
    providers: ['email'],
  })
  expect(await w.eventsOf(user.id)).toEqual(['user.created', 'user.confirmed'])
  expect((await dump(w.sql)) + w.logs.join()).not.toContain('not-to-be-stored')
})

test('a ban holds until it expires or is lifted, and keeps the session', async () => {
  const ann = await w.signUp('client')
  const ban = (banned_until) => w.change(ann, { banned_until })
  await ann.get('/me')
  await ban(FOR_LONG)
  expect((await ann.get('/me')).outcome).toBe('403 user_banned')
  await ban(null)
  expect((await ann.get('/me')).outcome).toBe(200)
  expect((await w.eventsOf(ann.id)).filter((type) => type.includes('ban'))).toEqual([
    'user.banned',
    'user.unbanned',
  ])
  await ban('2020-01-01T00:00:00+00:00')
  expect((await ann.get('/me')).outcome).toBe(200)
})

test('a confirmation and the providers are mirrored in whatever order they come', async () => {
  const ann = await w.signUp('client', { email_confirmed_at: null })
  const at = w.now() + 1000
  const confirmed = {
    email_confirmed_at: '2026-05-01T10:00:00+00:00',
    phone_confirmed_at: '2026-05-02T10:00:00+00:00',
  }
  const signUp = { ...ann.user }
  await w.change(ann, { ...confirmed, app_metadata: { providers: ['google', 'email'] } }, at)
  await w.hooks.client.inserted(signUp, at - 1)
  expect((await ann.get('/me')).body).toMatchObject({
    emailConfirmedAt: '2026-05-01T10:00:00.000Z',
    phoneConfirmedAt: '2026-05-02T10:00:00.000Z',
    providers: ['email', 'google'],
  })
})

test.each([
  ['{"type":"INSERT","schema":"auth","table":"identities","record":{}}', 200],
  ['{"type":"DELETE","schema":"public","table":"users","old_record":{"id":1}}', 200],
  ['{"type":"INSERT","schema":"auth","table":"users","record":{"id":"x"}}', '400 invalid_request'],
  ['{"type":"DELETE","schema":"auth","table":"users","old_record":null}', '400 invalid_request'],
  ['[]', '400 invalid_request'],
  ['{', '400 invalid_request'],
])('%s gives %s and changes nothing', async (body, outcome) => {
  const before = await dump(w.sql)
  expect((await signed(body)).outcome).toBe(outcome)
  expect(await dump(w.sql)).toBe(before)
})

test('a body over 1 MB is refused', async () => {
  expect((await signed(' '.repeat(1024 * 1024 + 1))).outcome).toBe('413 too_large')
})
