import { expect, test } from 'vitest'
import { dump } from '../support/database.ts'
import { ownWorld, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

async function arrived(scope, fields, world = w) {
  const person = await world.signUp(scope, fields)
  await person.get('/me')
  return person
}
const linkOf = async ({ id }) => (await w.admin.get(`/customers/${id}`)).body.link

test('a dry run reports and changes nothing, and no route takes one for a real run', async () => {
  const own = await ownWorld({ LOG_LEVEL: 'silent' })
  const [gone, stays] = [await arrived('client', {}, own), await arrived('client', {}, own)]
  own.client.users.delete(gone.id)
  const unseen = own.client.addUser()
  expect((await own.admin.post('/reconcile?dryRun=true')).body).toMatchObject({
    status: 'done',
    tallies: { client: { created: 1, missing: 1 } },
  })

  for (const refused of [
    own.admin.post('/reconcile?dry_run=true'),
    own.admin.post('/reconcile', { dryRun: true }),
    own.admin.delete(`/users/${stays.id}?dryRun=true`),
    stays.delete('/me?dry-run'),
  ])
    expect((await refused).outcome).toBe('400 invalid_request')
  expect((await own.admin.get('/reconcile')).body.reconciling).toBe(false)
  expect(await Promise.all([gone, stays, unseen].map(async ({ id }) => !!(await own.row(id))))).toEqual([
    true,
    true,
    false,
  ])
})

test('an operator unlinks, links and hands over a code, each with its event', async () => {
  const [gym, wrong, right] = [await w.company(), await w.signUp('client'), await arrived('client')]
  const record = await gym.add({ name: 'Ann Lee', email: wrong.user.email })
  const path = `/customers/${record.id}`
  await wrong.get('/me')
  const link = async ({ id }) => (await w.admin.put(`${path}/link`, { userId: id })).outcome
  expect(await link(right)).toBe('409 already_linked')
  await w.admin.delete(`${path}/link`)
  expect((await wrong.get('/me/customers')).body.items).toEqual([])
  expect([await link(gym.owner), await link(right)]).toEqual(['400 invalid_request', 200])
  expect((await right.get('/me')).body.globalName).toBe('Ann Lee')

  await w.admin.delete(`${path}/link`)
  const { code } = (await w.admin.post(`${path}/claim`)).body
  expect((await right.post('/me/customers/claim', { code })).outcome).toBe(200)
  const events =
    await w.sql`select type from auth_sync.event where customer_id = ${record.id} and actor_type = 'api_key' order by id`
  expect(events.map(({ type }) => type)).toEqual([
    'customer.unlinked',
    'customer.linked',
    'customer.unlinked',
    'claim_code.issued',
  ])
})

test('an operator removes a member but not the last owner, and a banned owner counts as none', async () => {
  const gym = await w.company()
  const coach = await gym.hire('member')
  const remove = async ({ id }) => (await w.admin.delete(`${gym.path}/members/${id}`)).outcome
  expect([await remove(coach), await remove(coach), await remove(gym.owner)]).toEqual([
    204,
    '404 not_found',
    '409 last_owner',
  ])
  await w.admin.put(`/users/${gym.owner.id}/ban`, { reason: 'Fraud' })
  expect((await w.admin.get(gym.path)).body).toMatchObject({ owners: 0, bannedUserIds: [gym.owner.id] })
  expect(await w.findings()).toContain('1 with no owner')
})

test('the reason for no link is true, and its remedy works', async () => {
  const [gym, ann] = [await w.company(), await arrived('client', { email_confirmed_at: undefined })]
  const record = await gym.add({ email: ann.user.email })
  const before = await dump(w.sql)
  expect((await linkOf(record)).explanation).toContain('confirm it on their account')
  expect(await dump(w.sql)).toBe(before)
  expect(
    (await w.admin.patch(`/users/${ann.id}`, { emailConfirmed: true })).body.emailConfirmedAt,
  ).not.toBeNull()

  await w.alter(
    'alter table companies.company_customer add constraint stays_offline check (user_id is null) not valid',
    'alter table companies.company_customer drop constraint stays_offline',
  )
  await ann.get('/me')
  expect(await linkOf(record)).toMatchObject({
    reason: 'failed',
    explanation: expect.stringContaining('stays_offline'),
  })
})

test('ids are found as the console shows them, an operator is named, and a wrong key is called one', async () => {
  const gym = await w.company()
  const record = await gym.add({ name: 'Ann' })
  for (const [list, { id }] of Object.entries({ users: gym.owner, companies: gym, customers: record }))
    expect((await w.admin.get(`/${list}?search=…${id.slice(-6)}`)).body.items).toMatchObject([{ id }])

  const operator = w.superadmin.addUser({ app_metadata: { permissions: ['users:manage'] } })
  await w.as('admin', await w.superadmin.token(operator)).post(`/customers/${record.id}/claim`)
  expect((await w.admin.get('/events?order=desc&limit=1&names=true')).body.names[operator.id]).toBe(
    operator.email,
  )
  expect((await w.as('admin', 'a-wrong-key').get('/me')).body.detail).toContain('API key')
})

test.each([
  [{ name: 'x'.repeat(300) }, 'Must have at most 255 characters.'],
  [{ name: ' ' }, 'Must not be empty.'],
  [{ name: 7 }, 'Must be text.'],
  [{}, 'This is required.'],
  [{ name: 'Gym', colour: 'red' }, 'This field is unknown or read-only.'],
])('a field error is a sentence (%#)', async (body, message) => {
  expect((await (await w.signUp('business')).post('/companies', body)).body.errors).toMatchObject([
    { message },
  ])
})
