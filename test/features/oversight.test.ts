import { expect, test, vi } from 'vitest'
import { address, ownWorld, useWorld } from '../support/world.ts'

const w = useWorld()

test('a company whose last member is gone is reported, found and removed, and its records link no more', async () => {
  const [company, email] = [await w.company('Café Orphelin'), address()]
  await company.add({ email })
  expect((await w.admin.get(company.path)).body).toMatchObject({
    owners: 1,
    customers: 1,
    linkedCustomers: 0,
    members: [{ userId: company.owner.id }],
  })
  expect((await w.admin.delete(company.path)).outcome).toBe('409 conflict')

  await w.admin.delete(`/users/${company.owner.id}`)
  for (const query of ['ownerless=true', 'search=orphelin cafe', `search=${company.id}`])
    expect((await w.admin.get(`/companies?${query}`)).body).toMatchObject({
      total: 1,
      items: [{ id: company.id, members: 0 }],
    })
  expect((await w.admin.get('/status')).body.findings).toContainEqual(
    expect.objectContaining({ level: 'warn', says: 'companies: 1 with no owner' }),
  )

  expect([(await w.admin.delete(company.path)).status, (await w.admin.get(company.path)).status]).toEqual([
    204, 404,
  ])
  expect((await (await w.signUp('client', { email })).get('/me/customers')).body.items).toEqual([])
})

const identity = (provider, email, email_verified) => ({ provider, identity_data: { email, email_verified } })

test.each([
  ['no_request_yet', () => ({})],
  ['unconfirmed', () => ({ email_confirmed_at: null })],
  ['provider_does_not_vouch', (email) => ({ identities: [identity('github', email, false)] })],
  ['sso', (email) => ({ identities: [identity('sso:acme', email, true)] })],
])('a record waits with the reason %s, and the next request bears it out', async (reason, fields) => {
  const [company, email] = [await w.company(), address()]
  const ann = await w.signUp('client', { email, ...fields(email) })
  await ann.get('/me')
  const customer = await company.add({ email: email.toUpperCase() })
  const link = async () => (await w.admin.get(`/customers/${customer.id}`)).body.link
  expect(await link()).toEqual({ reason, accountId: ann.id, explanation: expect.stringMatching(/\. .+\.$/) })
  expect(
    JSON.stringify((await company.owner.get(`${company.path}/customers/${customer.id}`)).body),
  ).not.toContain(ann.id)
  await ann.get('/me')
  expect((await link()).reason).toBe(reason === 'no_request_yet' ? 'linked' : reason)
})

test('the other reasons', async () => {
  const [company, email] = [await w.company(), address()]
  const reasonOf = async ({ id }, instance = w) =>
    (await instance.admin.get(`/customers/${id}`)).body.link.reason
  expect(await reasonOf(await company.add({ name: 'Bo' }))).toBe('no_email')

  const customer = await company.add({ email })
  await (await w.signUp('business', { email })).get('/me')
  await (await w.signUp('client', { email: `x${email}` })).get('/me')
  expect(await reasonOf(customer)).toBe('no_account')
  expect(await reasonOf(customer, await w.another({ CLIENT_LINK_POLICY: 'never' }))).toBe('policy')

  const ann = await w.signUp('client', { email })
  await ann.delete(`/me/customers/${customer.id}/link`)
  expect(await reasonOf(customer)).toBe('undone')

  const later = await company.add({ email })
  w.client.settings.mailer_autoconfirm = true
  expect(await reasonOf(later, await w.another())).toBe('auto_confirm')
  w.client.settings.mailer_autoconfirm = false
  w.client.fault = () => new Response(null, { status: 503 })
  expect(await reasonOf(later)).toBe('auth_unavailable')
})

test('the status tells a project whose webhooks are refused from a quiet one, and the metrics count it', async () => {
  const w = await ownWorld()
  const findings = async () =>
    (await w.admin.get('/status')).body.findings.filter(({ says }) => says.includes('refused'))
  const email = address()
  await (await w.company()).add({ email })
  const ann = await w.signUp('client', { email })
  await ann.get('/me')
  await w.as('client', 'junk').get('/me')
  expect(await findings()).toEqual([])

  await w.as('../webhooks', 'not-the-bearer-secret').post('/client', {})
  const refused = { level: 'warn', says: expect.stringMatching(/^client: .*CLIENT_WEBHOOK_BEARER/) }
  await vi.waitFor(async () => expect(await findings()).toMatchObject([refused]))
  await w.hooks.client.updated(ann.user)
  expect(await findings()).toMatchObject([{ level: 'ok' }])

  const metrics = await w.admin.get('/metrics')
  expect(metrics.headers.get('content-type')).toMatch(/^text\/plain; version=0.0.4/)
  expect(metrics.body.split('\n')).toEqual(
    expect.arrayContaining([
      'auth_sync_requests_total{outcome="ok"} 3',
      'auth_sync_requests_total{outcome="invalid_token"} 1',
      'auth_sync_request_duration_seconds_bucket{le="+Inf"} 4',
      'auth_sync_webhooks_total{scope="client",outcome="invalid_signature"} 1',
      'auth_sync_webhooks_total{scope="client",outcome="ok"} 1',
      'auth_sync_links_total{by="email"} 1',
      'auth_sync_database_up 1',
    ]),
  )
})

test('the event feed can be read backwards, to its first event', async () => {
  const w = await ownWorld()
  await w.company()
  const newest = (await w.admin.get('/events?order=desc&limit=2')).body
  const rest = (await w.admin.get(`/events?order=desc&cursor=${newest.nextCursor}`)).body
  expect(rest.nextCursor).toBeNull()
  expect([...newest.items, ...rest.items].reverse()).toEqual((await w.admin.get('/events')).body.items)
})
