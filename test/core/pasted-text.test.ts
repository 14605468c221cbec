import { expect, test } from 'vitest'
import { address, useWorld } from '../support/world.ts'

const w = useWorld()

const pastings = [
  ['a zero-width space', (email) => `${email}\u200b`],
  ['direction marks', (email) => `\u202a\u200e${email}\u202c\u2069`],
  ['a soft hyphen and a joiner', (email) => email.replace('example', 'ex\u00adam\u200dple')],
  ['a byte-order mark and wide spaces', (email) => `\ufeff\u3000${email}\u00a0\n`],
  ['mailto:', (email) => `MailTo:${email}?subject=Hello`],
  ['a name and brackets', (email) => `"Lée, Ann" <${email}>`],
]

const store = async (company, email, name = 'Ann') =>
  (
    await w.sql`insert into companies.company_customer (company_id, name, email) values (${company.id}, ${name}, ${email}) returning id`
  )[0]

const linkedTo = async (email) =>
  (await (await w.signUp('client', { email })).get('/me/customers')).body.items

test.each(pastings)('an address with %s links by API, import and plain SQL alike', async (_, paste) => {
  const [company, email] = [await w.company(), address()]
  expect((await company.add({ email: paste(email) })).email).toBe(email)
  const other = await w.company()
  await other.import(`name,email\nAnn,"${paste(email).replaceAll('"', '""')}"`)
  expect(await other.people()).toEqual([['Ann', email, null]])
  await store(company, paste(email.toUpperCase()))
  expect(await linkedTo(email)).toHaveLength(3)
})

test.each(pastings)('an invitation with %s can be accepted', async (_, paste) => {
  const [company, bo] = [await w.company(), await w.signUp('business')]
  const { token } = (await company.owner.post(`${company.path}/invitations`, { email: paste(bo.user.email) }))
    .body
  expect((await bo.post('/invitations/accept', { token })).body.userId).toBe(bo.id)
})

test.each([
  ['a@bäckerei.example', 'a@xn--bckerei-5wa.example'],
  ['b@xn--bckerei-5wa.example', 'b@bäckerei.example'],
  ['c@BA\u0308CKEREI.example', 'c@xn--bckerei-5wa.example'],
])('a record at %s links to %s', async (typed, email) => {
  await store(await w.company(), typed)
  expect(await linkedTo(email)).toHaveLength(1)
})

test.each([
  ['kate@example.com', '\u212aate@example.com'],
  ['\u212aim@example.com', 'kim@example.com'],
  ['ida@example.com', '\u0130da@example.com'],
  ['lea@example.com', 'le\u200ba@example.com'],
  ['max@example.com', 'mailto:max@example.com'],
  ['ned@example.com', 'ned@\uff45xample.com'],
  ['ola@backerei.example', 'ola@xn--bckerei-5wa.example'],
  ['pia@straße.example', 'pia@strasse.example'],
  ['rené@example.com', 'rene@example.com'],
  ['x@example.com, Sam <sam@example.com>', 'sam@example.com'],
])('a record at %s does not link to %s', async (typed, email) => {
  await store(await w.company(), typed)
  expect(await linkedTo(email)).toEqual([])
})

test.each(['\u200b', '\u3164', '\u2800 \u200d', '\u200e\ufe0f'])(
  '%j is not a name, wherever it comes from',
  async (blank) => {
    const [company, email] = [await w.company(), address()]
    expect((await company.owner.post(`${company.path}/customers`, { name: blank })).status).toBe(400)
    expect((await company.owner.post('/companies', { name: blank })).status).toBe(400)
    await store(company, email, blank)
    await store(company, email, ' Ann\u200b\u00a0 Lee\u200f')
    const ann = await w.signUp('client', { email, user_metadata: { full_name: blank } })
    expect((await ann.get('/me')).body.globalName).toBe('Ann Lee')
    expect((await ann.patch('/me', { globalName: blank })).body.globalName).toBeNull()
  },
)

test.each(['علی\u200cرضا', 'Ann 👩\u200d👩\u200d👧', 'Bo ❤\ufe0f'])(
  'the joiners in %s stay',
  async (name) => {
    expect((await (await w.company()).add({ name })).name).toBe(name)
  },
)
