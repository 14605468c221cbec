import { describe, expect, test } from 'vitest'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld()
const listOf = async (person) => (await person.get('/invitations')).body.items
const typesIn = async ({ id }) =>
  (await w.sql`select type from auth_sync.event where company_id = ${id} order by id`).map(({ type }) => type)

async function invited(fields) {
  const company = await w.company()
  const person = await w.signUp('business', fields)
  const email = person.user.email.toUpperCase()
  const { id, token } = (await company.owner.post(`${company.path}/invitations`, { email, role: 'admin' }))
    .body
  const answer = async (how, who = person) => (await who.post(`/invitations/${id}/${how}`)).outcome
  return { company, person, id, token, answer }
}

describe('the invited person', () => {
  test('sees their own invitation, and joins once however often they accept', async () => {
    const { company, person, id, token, answer } = await invited()
    const stranger = await w.signUp('business')
    expect(await listOf(person)).toMatchObject([{ id, companyName: 'Harbour Yoga', role: 'admin' }])
    expect([await listOf(stranger), await answer('accept', stranger)]).toEqual([[], '404 not_found'])

    expect(await times(4, () => answer('accept'))).toEqual([200, 200, 200, 200])
    expect([await listOf(person), (await person.get(company.path)).body.role]).toEqual([[], 'admin'])
    expect((await typesIn(company)).slice(2)).toEqual(['invitation.accepted', 'member.added'])
    expect(await answer('decline')).toBe('409 already_member')
    expect((await person.post('/invitations/accept', { token })).outcome).toBe('409 already_member')
    expect(await answer('accept', stranger)).toBe('404 not_found')

    await person.delete(`${company.path}/members/${(await person.post(`/invitations/${id}/accept`)).body.id}`)
    expect([await answer('accept'), await answer('decline')]).toEqual(['404 not_found', '404 not_found'])
  })

  test('declines for good, however often', async () => {
    const { company, person, token, answer } = await invited()
    expect(await answer('decline', await w.signUp('business'))).toBe('404 not_found')
    expect(await times(3, () => answer('decline'))).toEqual([204, 204, 204])
    expect(await answer('accept')).toBe('404 not_found')
    expect((await person.post('/invitations/accept', { token })).outcome).toBe('404 not_found')
    expect((await company.owner.get(`${company.path}/invitations`)).body.items).toEqual([])
  })

  test.each([
    ['is not confirmed', () => ({ email_confirmed_at: undefined })],
    [
      'comes from SSO',
      () => ({ is_sso_user: true, app_metadata: { provider: 'sso:1', providers: ['sso:1'] } }),
    ],
    [
      'no provider vouches for',
      (email) => ({ identities: [{ provider: 'discord', identity_data: { email, email_verified: false } }] }),
    ],
  ])('needs the token if their email %s, whatever the link policy', async (_, fields) => {
    const email = address()
    const { person, token, answer } = await invited({ email, ...fields(email) })
    const caller = (await w.another({ CLIENT_LINK_POLICY: 'always' })).as('business', person.token)
    expect([await listOf(caller), await answer('accept', caller), await answer('decline', caller)]).toEqual([
      [],
      '404 not_found',
      '404 not_found',
    ])
    expect((await person.post('/invitations/accept', { token })).outcome).toBe(200)
  })

  test('needs no token where clients are never linked by email', async () => {
    const { person, answer } = await invited()
    const caller = (await w.another({ CLIENT_LINK_POLICY: 'never' })).as('business', person.token)
    expect(await answer('accept', caller)).toBe(200)
  })

  test('is told of an outage of Auth, and of an expiry', async () => {
    const { person, id, answer } = await invited()
    await person.get('/me')
    w.business.fault = () => 503
    expect((await person.get('/invitations')).outcome).toBe('503 auth_unavailable')
    w.business.fault = undefined
    await w.sql`update companies.company_invitation set expires_at = now() - interval '1 minute' where id = ${id}`
    expect([await listOf(person), await answer('accept')]).toEqual([[], '410 invitation_expired'])
  })
})

test('an active member cannot be invited, and a deactivated one can', async () => {
  const company = await w.company()
  const member = await company.hire('member')
  const invite = () =>
    company.owner.post(`${company.path}/invitations`, { email: member.user.email.toUpperCase() })
  expect((await invite()).outcome).toBe('409 already_member')
  await company.owner.patch(member.seat, { isActive: false })
  expect((await member.post(`/invitations/${(await invite()).body.id}/accept`)).body.isActive).toBe(true)
})

describe('an operator', () => {
  test('adds, changes and brings back a member, and a repeat writes nothing', async () => {
    const { company, person } = await invited()
    const put = (body, id = person.id) => w.admin.put(`${company.path}/members/${id}`, body)
    expect((await put({ role: 'viewer', roleLabel: 'Coach' })).body).toMatchObject({
      userId: person.id,
      role: 'viewer',
    })
    await put({ role: 'viewer' })
    const { body } = await put({ role: 'admin' })
    expect(body).toMatchObject({ role: 'admin', roleLabel: 'Coach' })
    expect((await typesIn(company)).slice(2)).toEqual([
      'member.added',
      'invitation.revoked',
      'member.updated',
    ])

    await company.owner.patch(`${company.path}/members/${body.id}`, { isActive: false })
    expect((await put({ role: 'admin' })).body).toMatchObject({ id: body.id, isActive: true })

    const client = await w.signUp('client')
    await client.get('/me')
    const refused = [
      put({ role: 'admin' }, company.owner.id),
      put({ role: 'admin' }, client.id),
      put({ role: 'admin' }, crypto.randomUUID()),
      put({}),
    ]
    expect((await Promise.all(refused)).map(({ outcome }) => outcome)).toEqual([
      '409 last_owner',
      '400 invalid_request',
      '404 not_found',
      '400 invalid_request',
    ])
  })

  test.each(['https://app.example.com/welcome?a=1&b=2#top', 'gym://welcome'])(
    'invites a user to land on %s',
    async (redirectTo) => {
      const user = { scope: 'business', email: address(), redirectTo }
      expect((await w.admin.post('/users', user)).body.errors).toMatchObject([{ field: 'redirectTo' }])
      expect((await w.admin.post('/users', { ...user, invite: true, redirectTo: '/welcome' })).status).toBe(
        400,
      )
      expect((await w.admin.post('/users', { ...user, invite: true })).status).toBe(201)
      expect(w.business.invitations.at(-1)).toEqual({ email: user.email, redirectTo })
    },
  )
})

describe('what somebody leaves behind', () => {
  const defaultOf = async (person) => (await person.get('/me/profile')).body.defaultCompanyId
  const claim = async (code) =>
    (await (await w.signUp('client')).post('/me/customers/claim', { code })).status

  async function busyAdmin() {
    const company = await w.company()
    const [admin, person] = [await company.hire('admin'), await w.signUp('business')]
    const issue = async (by) =>
      (await by.post(`${company.path}/customers/${(await company.add({ name: 'Ann' })).id}/claim`)).body.code
    const { token } = (await admin.post(`${company.path}/invitations`, { email: person.user.email })).body
    const own = await company.add({ name: 'Admin at leisure' })
    const ownCode = (await admin.post(`${company.path}/customers/${own.id}/claim`)).body.code
    await admin.put(`${company.path}/customers/${own.id}/link`)
    await admin.patch('/me/profile', { defaultCompanyId: company.id })
    return {
      company,
      admin,
      person,
      token,
      own,
      ownCode,
      code: await issue(admin),
      ownersCode: await issue(company.owner),
    }
  }

  test.each([
    ['leaves', (admin) => admin.delete(admin.seat)],
    ['is removed', (admin, owner) => owner.delete(admin.seat)],
    ['is deactivated', (admin, owner) => owner.patch(admin.seat, { isActive: false })],
  ])('is void when a member %s, even after their return', async (_, part) => {
    const { company, admin, person, token, own, ownCode, code, ownersCode } = await busyAdmin()
    await part(admin, company.owner)
    expect((await company.owner.get(`${company.path}/invitations`)).body.items).toEqual([])
    expect([await defaultOf(admin), await company.linkOf(own)]).toEqual([null, null])
    expect(await typesIn(company)).toEqual(
      expect.arrayContaining([
        'claim_code.issued',
        'claim_code.revoked',
        'invitation.revoked',
        'customer.unlinked',
      ]),
    )

    await w.admin.put(`${company.path}/members/${admin.id}`, { role: 'admin' })
    expect([await listOf(person), await claim(code), await claim(ownersCode)]).toEqual([[], 404, 200])
    expect(await claim(ownCode)).toBe(404)
    expect((await person.post('/invitations/accept', { token })).outcome).toBe('410 invitation_expired')
  })

  test("is void when the member's account is deleted", async () => {
    const { company, admin, person, own, code } = await busyAdmin()
    await admin.delete('/me')
    expect([await listOf(person), await claim(code), await company.linkOf(own)]).toEqual([[], 404, null])
  })

  test.each([
    ['owner', 1, 200],
    ['member', 0, 200],
    ['viewer', 0, 404],
  ])('goes as far as the new role %s could not issue it', async (role, listed, claimed) => {
    const { company, admin, person, own, code } = await busyAdmin()
    await w.admin.put(`${company.path}/members/${admin.id}`, { role })
    expect([(await listOf(person)).length, await claim(code)]).toEqual([listed, claimed])
    expect([await defaultOf(admin), await company.linkOf(own)]).toEqual([company.id, admin.id])
  })

  test.each([
    ['they undo', (_, ann, { id }) => ann.delete(`/me/customers/${id}/link`)],
    ['staff undo', ({ owner, path }, _, { id }) => owner.delete(`${path}/customers/${id}/link`)],
    ['staff delete', ({ owner, path }, _, { id }) => owner.delete(`${path}/customers/${id}`)],
  ])("includes a customer's default company and old codes, when %s the last link", async (_, end) => {
    const [company, ann] = [await w.company(), await w.signUp('client')]
    const [first, ...rest] = await times(3, () => company.add({ email: ann.user.email }))
    const { code } = (await company.owner.post(`${company.path}/customers/${first.id}/claim`)).body
    await ann.patch('/me/profile', { defaultCompanyId: company.id })
    await end(company, ann, first)
    expect([await defaultOf(ann), await claim(code)]).toEqual([company.id, 404])
    await Promise.all(rest.map((record) => end(company, ann, record)))
    expect(await defaultOf(ann)).toBe(null)
  })
})
