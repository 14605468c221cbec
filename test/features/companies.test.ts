import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { DAY } from '../../src/base/time.ts'
import { runChores } from '../../src/core/schedule.ts'
import { dump } from '../support/database.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld()
const ownSeat = async ({ owner, path }) =>
  `${path}/members/${(await owner.get(`${path}/members`)).body.items[0].id}`

test('one user may staff many companies, unless only operators may create them', async () => {
  const { owner } = await w.company('First')
  await owner.post('/companies', { name: 'Second' })
  expect((await owner.get('/companies')).body.items).toMatchObject([
    { name: 'First', role: 'owner' },
    { name: 'Second' },
  ])
  const closed = await w.another({ BUSINESS_COMPANY_CREATION: 'operators' })
  expect((await closed.as('business', owner.token).post('/companies', { name: 'Third' })).outcome).toBe(
    '403 forbidden',
  )
})

describe('members', () => {
  test('nobody grants, changes or removes a role above their own, and a label grants nothing', async () => {
    const company = await w.company()
    const [admin, viewer] = [await company.hire('admin'), await company.hire('viewer')]
    const attempts = [
      admin.patch(admin.seat, { role: 'owner' }),
      admin.patch(viewer.seat, { role: 'owner' }),
      admin.patch(await ownSeat(company), { isActive: false }),
      admin.delete(await ownSeat(company)),
      admin.post(`${company.path}/invitations`, { email: address(), role: 'owner' }),
      admin.patch(admin.seat, { isActive: false }),
    ]
    expect((await Promise.all(attempts)).map((reply) => reply.outcome)).toEqual(
      Array(6).fill('403 forbidden'),
    )

    expect((await admin.patch(viewer.seat, { roleLabel: 'owner' })).body).toMatchObject({
      role: 'viewer',
      roleLabel: 'owner',
    })
    expect((await viewer.patch(company.path, { name: 'Mine' })).outcome).toBe('403 forbidden')
    expect((await viewer.delete(viewer.seat)).outcome).toBe(204)
  })

  test('the last active owner stays', async () => {
    const company = await w.company()
    await company.owner.patch((await company.hire('owner')).seat, { isActive: false })
    const seat = await ownSeat(company)
    expect((await company.owner.patch(seat, { role: 'admin' })).outcome).toBe('409 last_owner')
    expect((await company.owner.delete(seat)).outcome).toBe('409 last_owner')
  })

  test.each([
    ['leave', (self) => self.delete(self.seat)],
    ['step down', (self) => self.patch(self.seat, { role: 'viewer' })],
    ['remove each other', (self, other) => self.delete(other.seat)],
    ['deactivate each other', (self, other) => self.patch(other.seat, { isActive: false })],
  ])('when two owners %s at once, one is left', async (_, act) => {
    await times(8, async () => {
      const company = await w.company()
      const [a, b] = [{ ...company.owner, seat: await ownSeat(company) }, await company.hire('owner')]
      await Promise.all([act(a, b), act(b, a)])
      expect(
        await w.sql`select from companies.company_member where company_id = ${company.id} and role = 'owner' and is_active`,
      ).toHaveLength(1)
    })
  })
})

describe('invitations', () => {
  async function invited(fields) {
    const company = await w.company()
    const person = await w.signUp('business')
    const invitation = (
      await company.owner.post(`${company.path}/invitations`, {
        email: person.user.email.toUpperCase(),
        ...fields,
      })
    ).body
    const accept = async (who = person) =>
      (await who.post('/invitations/accept', { token: invitation.token })).outcome
    return { company, person, invitation, accept }
  }

  test('the token is shown once, stored hashed, and works once, for its address alone', async () => {
    const { company, person, invitation, accept } = await invited({ role: 'admin' })
    const listed = (await company.owner.get(`${company.path}/invitations`)).body
    expect(listed.items).toHaveLength(1)
    expect(JSON.stringify(listed) + (await dump(w.sql))).not.toContain(invitation.token)

    expect(await accept(await w.signUp('business'))).toBe('403 forbidden')
    expect(await accept(await w.signUp('business', { email: '' }))).toBe('403 forbidden')
    expect((await times(5, () => accept())).sort()).toEqual([200, ...Array(4).fill('409 already_member')])
    expect((await person.get(company.path)).body.role).toBe('admin')
  })

  test.each(['removed', 'deactivated'])(
    'a spare one does not let a member back in who was %s',
    async (how) => {
      const { company, person, accept } = await invited()
      const { token } = (
        await company.owner.post(`${company.path}/invitations`, { email: person.user.email })
      ).body
      const seat = `${company.path}/members/${(await person.post('/invitations/accept', { token })).body.id}`
      await (how === 'removed' ? company.owner.delete(seat) : company.owner.patch(seat, { isActive: false }))
      expect(await accept()).toBe('404 not_found')
    },
  )

  test("one is in the export of both sides, and goes with the invited user's account or a month after it expires", async () => {
    const [{ company, person }, stale] = [await invited(), await invited()]
    expect((await person.get('/me/export')).body.invitations).toMatchObject([
      { companyId: company.id, isSent: false },
    ])
    expect((await company.owner.get('/me/export')).body.invitations).toMatchObject([{ isSent: true }])
    await person.delete('/me')
    await w.sql`update companies.company_invitation set expires_at = now() - interval '31 days' where id = ${stale.invitation.id}`
    await runChores(w.services)
    expect(await dump(w.sql)).not.toMatch(new RegExp(`${person.user.email}|${stale.person.user.email}`, 'i'))
  })

  test('a revoked or expired one is refused', async () => {
    const revoked = await invited()
    await revoked.company.owner.delete(`${revoked.company.path}/invitations/${revoked.invitation.id}`)
    expect(await revoked.accept()).toBe('404 not_found')

    const expiring = await invited({ expiresAt: new Date(w.now() + 60_000).toISOString() })
    w.advance(61_000)
    expect(await expiring.accept()).toBe('410 invitation_expired')
    expect((await invited({ expiresAt: new Date(w.now() + 91 * DAY).toISOString() })).invitation.code).toBe(
      'invalid_request',
    )
  })

  test('one does not demote a member, nor outlive the rank of its sender', async () => {
    const { company, accept } = await invited()
    const own = await company.owner.post(`${company.path}/invitations`, { email: address(), role: 'viewer' })
    await w.sql`update companies.company_invitation set email = ${company.owner.user.email} where id = ${own.body.id}`
    expect((await company.owner.post('/invitations/accept', { token: own.body.token })).outcome).toBe(
      '409 already_member',
    )

    await (await company.hire('owner')).patch(await ownSeat(company), { role: 'member' })
    expect(await accept()).toBe('410 invitation_expired')
  })
})

describe('customers', () => {
  test('are trimmed, edited, searched as text, filtered and deleted', async () => {
    const { owner, path, add } = await w.company()
    const ann = await add({ name: ' Ann 100% ', email: ' Ann@Example.org ', phone: '' })
    await add({ name: 'Bo 1000', phone: '555 0100' })
    expect(ann).toMatchObject({
      name: 'Ann 100%',
      email: 'Ann@Example.org',
      phone: null,
      status: 'active',
      userId: null,
    })
    const names = async (query) =>
      (await owner.get(`${path}/customers?${query}`)).body.items.map((item) => item.name)

    await owner.patch(`${path}/customers/${ann.id}`, { status: 'banned' })
    expect(
      await Promise.all(
        ['search=100%25', 'search=EXAMPLE', 'search=_', 'search=0100', 'status=active'].map(names),
      ),
    ).toEqual([['Ann 100%'], ['Ann 100%'], [], ['Bo 1000'], ['Bo 1000']])
    expect((await owner.patch(`${path}/customers/${ann.id}`, { name: null, email: null })).outcome).toBe(
      '400 invalid_request',
    )
    await owner.delete(`${path}/customers/${ann.id}`)
    expect(await names('')).toEqual(['Bo 1000'])
  })

  test('page without a gap, though they share a timestamp', async () => {
    const { owner, path, id } = await w.company()
    await w.sql`insert into companies.company_customer (company_id, name) select ${id}, n::text from generate_series(1, 25) n`
    const seen = []
    for (let cursor = ''; cursor !== null; ) {
      const { items, nextCursor } = (
        await owner.get(`${path}/customers?limit=10${cursor && `&cursor=${cursor}`}`)
      ).body
      seen.push(...items.map((item) => Number(item.name)))
      cursor = nextCursor
    }
    expect(seen.sort((a, b) => a - b)).toEqual(Array.from({ length: 25 }, (_, n) => n + 1))
    for (const query of ['limit=101', 'cursor=x'])
      expect((await owner.get(`${path}/customers?${query}`)).outcome).toBe('400 invalid_request')
  })

  test.each(['staff', 'the customer'])('a link undone by %s is not remade for that user', async (who) => {
    const company = await w.company()
    const ann = await w.signUp('client', { user_metadata: { name: 'Annabel' } })
    const customer = await company.add({ name: 'Annabel Lee', email: ann.user.email })
    await ann.get('/me')
    const record = `${company.path}/customers/${customer.id}`
    expect((await company.owner.get(record)).body.user).toEqual({
      id: ann.id,
      globalName: 'Annabel',
      avatarUrl: null,
    })
    expect((await (await w.signUp('client')).delete(`/me/customers/${customer.id}/link`)).outcome).toBe(
      '404 not_found',
    )

    await (who === 'staff'
      ? company.owner.delete(`${record}/link`)
      : ann.delete(`/me/customers/${customer.id}/link`))
    expect((await w.as('client', await w.client.token(ann.user)).get('/me/customers')).body.items).toEqual([])

    const heir = await w.signUp('client', { email: ann.user.email })
    await heir.get('/me')
    expect(await company.linkOf(customer)).toBe(heir.id)
  })

  test("a member links a record to themselves, but cannot take somebody else's", async () => {
    const company = await w.company()
    const link = `${company.path}/customers/${(await company.add({ name: 'Owner at leisure' })).id}/link`
    expect((await company.owner.put(link, { userId: crypto.randomUUID() })).body.userId).toBe(
      company.owner.id,
    )
    expect((await (await company.hire('admin')).put(link)).outcome).toBe('409 already_linked')
  })
})

test('a new invitation replaces the earlier ones to that address, if its sender could have revoked them', async () => {
  const company = await w.company()
  const [admin, person] = [await company.hire('admin'), await w.signUp('business')]
  const invite = (by, role, email = person.user.email) =>
    by.post(`${company.path}/invitations`, { email, role })
  const first = (await invite(company.owner, 'owner')).body
  expect((await invite(admin, 'viewer')).outcome).toBe('403 forbidden')

  const second = (await invite(company.owner, 'viewer', person.user.email.toUpperCase())).body
  expect((await company.owner.get(`${company.path}/invitations`)).body.items).toMatchObject([
    { id: second.id },
  ])
  await company.owner.delete(`${company.path}/invitations/${second.id}`)
  for (const { token } of [first, second])
    expect((await person.post('/invitations/accept', { token })).outcome).toBe('404 not_found')
})

test.each([
  ['leaves', (member) => member.delete(member.seat)],
  ['is deactivated', (member, owner) => owner.patch(member.seat, { isActive: false })],
])('a member who links a record to themselves and %s no longer reads it', async (_, part) => {
  const company = await w.company()
  const [member, customer] = [await company.hire('member'), await company.add({ name: 'Ann Private' })]
  await member.put(`${company.path}/customers/${customer.id}/link`)
  const exported = async () => JSON.stringify((await member.get('/me/export')).body)
  expect(await exported()).toContain('Ann Private')
  await part(member, company.owner)
  expect(await exported()).not.toContain('Ann Private')
})

test('a file with Portuguese name columns leaves the names of existing customers whole', async () => {
  const company = await w.company()
  await company.add({ name: 'Mara Quill', email: 'mara@example.com' })
  await company.add({ name: 'Tom Reed', email: 'tom@example.com' })
  await company.import(readFileSync('test/fixtures/exports/pt.csv'))
  expect(await company.people()).toEqual([
    ['Mara Quill', 'mara@example.com', '+1 212-555-0101'],
    ['Tom Reed', 'tom@example.com', '+1 212-555-0102'],
  ])
})
