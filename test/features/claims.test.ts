import { expect, test } from 'vitest'
import { dump } from '../support/database.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld({ CLIENT_LINK_POLICY: 'never' })
const HOUR = 3_600_000

async function recordWithCode() {
  const company = await w.company()
  const customer = await company.add({ name: 'Ann Lee', phone: '0151 123456' })
  const issue = () => company.owner.post(`${company.path}/customers/${customer.id}/claim`)
  return { company, customer, issue, ...(await issue()).body }
}
const claim = (person, code) => person.post('/me/customers/claim', { code })

test('a code links a phone-only user however it is typed, and backfills the name', async () => {
  const { company, customer, code, issue } = await recordWithCode()
  const stored = JSON.stringify(await dump(w.sql))
  expect([code, code.replaceAll('-', '')].filter((text) => stored.includes(text))).toEqual([])

  const ann = await w.signUp('client', { email: '', phone: '49151123456' })
  const typed = ` ${code.toLowerCase().replaceAll('-', ' ').replaceAll('0', 'o').replaceAll('1', 'l')}\u200b`
  expect((await claim(ann, typed)).body).toMatchObject({
    id: customer.id,
    userId: ann.id,
    companyName: 'Harbour Yoga',
  })
  expect([await company.linkOf(customer), (await ann.get('/me')).body.globalName]).toEqual([
    ann.id,
    'Ann Lee',
  ])
  expect(await w.eventsOf(ann.id)).toContain('customer.linked')
  expect((await issue()).outcome).toBe('409 already_linked')
  expect((await claim(ann, code)).body).toMatchObject({ id: customer.id, userId: ann.id })
})

test.each([
  ['an Apple relay address', () => ({ email: 'x7k2@privaterelay.appleid.com' })],
  [
    'an address that their provider never verifies',
    (email) => ({
      email,
      identities: [{ provider: 'discord', identity_data: { email, email_verified: false } }],
    }),
  ],
])('a code links a user with %s', async (_, fields) => {
  const { company, customer, code } = await recordWithCode()
  const email = address()
  await company.owner.patch(`${company.path}/customers/${customer.id}`, { email })
  const ann = await w.signUp('client', fields(email))
  expect((await ann.get('/me/customers')).body.items).toEqual([])
  await claim(ann, code)
  expect(await company.linkOf(customer)).toBe(ann.id)
})

test('of many who race with one code, one gets the record, and it does not work after an undoing', async () => {
  const { company, customer, code, issue } = await recordWithCode()
  const people = await times(6, () => w.signUp('client'))
  const replies = await Promise.all(people.map((person) => claim(person, code)))
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 404, 404, 404, 404, 404])

  const winner = people[replies.findIndex(({ status }) => status === 200)]
  await winner.delete(`/me/customers/${customer.id}/link`)
  expect((await claim(winner, code)).status).toBe(404)
  await claim(winner, (await issue()).body.code)
  expect(await company.linkOf(customer)).toBe(winner.id)
})

test('a code takes nothing from somebody who was linked meanwhile', async () => {
  const { company, customer, code } = await recordWithCode()
  await company.owner.put(`${company.path}/customers/${customer.id}/link`)
  expect((await claim(await w.signUp('client'), code)).outcome).toBe('409 already_linked')
  expect(await company.linkOf(customer)).toBe(company.owner.id)
})

test('ten wrong tries, at once and on any instance, stop that user for an hour', async () => {
  const { code } = await recordWithCode()
  const eve = await w.signUp('client')
  await eve.get('/me')
  const elsewhere = (await w.another()).as('client', await w.client.token(eve.user))
  const replies = await times(14, (at) => claim(at % 2 ? eve : elsewhere, `WRONG${at}`))
  expect(replies.filter(({ status }) => status === 404)).toHaveLength(10)

  const refused = await claim(eve, code)
  expect(refused.outcome).toBe('429 rate_limited')
  expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(3000)
  w.advance(HOUR)
  expect((await claim(w.as('client', await w.client.token(eve.user)), code)).status).toBe(200)
})

test('a code is replaced by the next, and expires', async () => {
  const { code, issue } = await recordWithCode()
  const next = (await issue()).body
  expect((await claim(await w.signUp('client'), code)).status).toBe(404)
  w.advance(Date.parse(next.expiresAt) - w.now())
  expect((await claim(await w.signUp('client'), next.code)).status).toBe(404)
})
