import { beforeAll, expect, test } from 'vitest'
import { createApp } from '../../src/core/app.ts'
import { dump } from '../support/database.ts'
import { PNG } from '../support/files.ts'
import { address, useWorld } from '../support/world.ts'

const w = useWorld()
const roles = ['viewer', 'member', 'admin', 'owner']

/** Route, the least role that may call it, the status that it then gives, and its body. */
const companyRoutes = [
  ['GET /companies/:companyId', 'viewer', 200],
  ['PATCH /companies/:companyId', 'admin', 200, { name: 'Renamed' }],
  ['DELETE /companies/:companyId', 'owner', 204],
  ['GET /companies/:companyId/members', 'viewer', 200],
  ['GET /companies/:companyId/members/:id', 'viewer', 200],
  ['PATCH /companies/:companyId/members/:id', 'admin', 200, { roleLabel: 'Coach' }],
  ['DELETE /companies/:companyId/members/:id', 'admin', 204],
  ['GET /companies/:companyId/invitations', 'admin', 200],
  ['POST /companies/:companyId/invitations', 'admin', 201, { email: 'new@example.com' }],
  ['DELETE /companies/:companyId/invitations/:id', 'admin', 204],
  ['GET /companies/:companyId/customers', 'viewer', 200],
  ['POST /companies/:companyId/customers', 'member', 201, { name: 'Bo' }],
  ['GET /companies/:companyId/customers/export', 'viewer', 200],
  ['POST /companies/:companyId/customers/import', 'member', 200, 'name\nBo'],
  ['GET /companies/:companyId/customers/duplicates', 'viewer', 200],
  [
    'POST /companies/:companyId/customers/:id/merge',
    'member',
    '404 not_found',
    { into: crypto.randomUUID() },
  ],
  [
    'POST /companies/:companyId/customers/duplicates/dismiss',
    'member',
    '404 not_found',
    { ids: [crypto.randomUUID(), crypto.randomUUID()] },
  ],
  ['GET /companies/:companyId/customers/:id', 'viewer', 200],
  ['PATCH /companies/:companyId/customers/:id', 'member', 200, { status: 'banned' }],
  ['DELETE /companies/:companyId/customers/:id', 'member', 204],
  ['POST /companies/:companyId/customers/:id/claim', 'member', 201],
  ['PUT /companies/:companyId/customers/:id/link', 'member', 200],
  ['DELETE /companies/:companyId/customers/:id/link', 'member', 204],
]

/** Route, the surfaces that have it, the status for a new user, and its body. */
const userRoutes = [
  ['GET /me', 'both', 200],
  ['PATCH /me', 'both', 200, { globalName: 'Ann' }],
  ['DELETE /me', 'both', 204],
  ['PUT /me/avatar', 'both', 200, PNG],
  ['DELETE /me/avatar', 'both', 204],
  ['GET /me/sessions', 'both', 200],
  ['DELETE /me/sessions', 'both', 204],
  ['DELETE /me/sessions/:id', 'both', '404 not_found'],
  ['GET /me/public-profile', 'both', 200],
  ['PATCH /me/public-profile', 'both', 200, { bio: 'Hello' }],
  ['GET /me/profile', 'both', 200],
  ['PATCH /me/profile', 'both', 200, { nickname: 'A' }],
  ['GET /me/notification-preferences', 'both', 200],
  ['PATCH /me/notification-preferences', 'both', 200, { smsEnabled: true }],
  ['GET /me/export', 'both', 200],
  ['GET /me/terms', 'both', 200],
  ['POST /me/terms', 'both', 201, { version: '1' }],
  ['GET /me/grants', 'both', 200],
  ['GET /me/balances', 'both', 200],
  ['GET /me/referral', 'both', 200],
  ['POST /me/referral', 'both', '404 not_found', { code: 'UNKNOWN' }],
  ['GET /profiles', 'both', '400 invalid_request'],
  ['GET /profiles/:idOrSlug', 'both', '404 not_found'],
  ['POST /me/customers/claim', 'client', '404 not_found', { code: 'unknown' }],
  ['GET /me/customers', 'client', 200],
  ['DELETE /me/customers/:id/link', 'client', '404 not_found'],
  ['GET /companies', 'business', 200],
  ['POST /companies', 'business', 201, { name: 'New' }],
  ['GET /invitations', 'business', 200],
  ['POST /invitations/:id/accept', 'business', '404 not_found'],
  ['POST /invitations/:id/decline', 'business', '404 not_found'],
  ['POST /invitations/accept', 'business', '404 not_found', { token: 'unknown' }],
]

const surfacesOf = (surfaces) => (surfaces === 'both' ? ['business', 'client'] : [surfaces])

async function call(caller, route, params, body) {
  const [method, path] = route.split(' ')
  const filled = path.replace(/:(\w+)/g, (_, name) => params[name] ?? crypto.randomUUID())
  return (await caller[method.toLowerCase()](filled, body)).outcome
}

/** A company with one of each thing, and the id of the one that the route is about. */
async function companyFor(route) {
  const company = await w.company()
  const things = {
    members: async () => (await company.hire('viewer')).seat.split('/').at(-1),
    invitations: async () =>
      (await company.owner.post(`${company.path}/invitations`, { email: address() })).body.id,
    customers: async () => (await company.add({ name: 'Ann' })).id,
  }
  return { company, params: { companyId: company.id, id: await things[route.split('/')[3]]?.() } }
}

const outsiders = {}
beforeAll(async () => {
  outsiders.rival = await w.company('Rival')
  outsiders.client = await w.signUp('client')
})

test('the tables cover every route of both surfaces', () => {
  const served = createApp(w.services).routes.filter(
    ({ method, path }) => method !== 'ALL' && /^\/api\/(business|client)/.test(path),
  )
  const covered = [...companyRoutes.map(([route]) => [route, 'business']), ...userRoutes].flatMap(
    ([route, surfaces]) => surfacesOf(surfaces).map((scope) => route.replace(' ', ` /api/${scope}`)),
  )
  expect(new Set(covered)).toEqual(new Set(served.map(({ method, path }) => `${method} ${path}`)))
})

test.each(companyRoutes.map((row) => [row]))('%j', async ([route, least, status, body]) => {
  for (const role of roles) {
    const { company, params } = await companyFor(route)
    const allowed = roles.indexOf(role) >= roles.indexOf(least)
    expect([role, await call(await company.hire(role), route, params, body)]).toEqual([
      role,
      allowed ? status : '403 forbidden',
    ])
  }

  const { company, params } = await companyFor(route)
  const inactive = await company.hire('owner')
  await company.owner.patch(inactive.seat, { isActive: false })
  const { rival, client } = outsiders
  const before = await dump(w.sql)

  expect(await call(rival.owner, route, params, body)).toBe('404 not_found')
  if (route.includes(':id'))
    expect(await call(rival.owner, route, { ...params, companyId: rival.id }, body)).toBe('404 not_found')
  expect(await call(inactive, route, params, body)).toBe('404 not_found')
  expect(await call(w.as('business', client.token), route, params, body)).toBe('401 invalid_token')
  expect(await call(client, route, params, body)).toBe('404 not_found')
  expect(await call(w.as('business'), route, params, body)).toBe('401 missing_token')
  expect(await dump(w.sql)).toBe(before)
})

test.each(userRoutes)(
  '%s is for the users of its own surface (%s)',
  async (route, surfaces, outcome, body) => {
    for (const scope of ['business', 'client']) {
      const [own, foreign] = [
        await w.signUp(scope),
        await w.signUp(scope === 'client' ? 'business' : 'client'),
      ]
      if (!surfacesOf(surfaces).includes(scope)) {
        expect(await call(own, route, {}, body)).toBe('404 not_found')
        continue
      }
      expect(await call(w.as(scope), route, {}, body)).toBe('401 missing_token')
      expect(await call(w.as(scope, foreign.token), route, {}, body)).toBe('401 invalid_token')
      expect(await call(own, route, {}, body)).toBe(outcome)
    }
  },
)
