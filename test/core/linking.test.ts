import { describe, expect, test } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld()
const asksAbout = (person) => w.client.calls.filter((call) => call.endsWith(person.id)).length

async function waitingCustomer(fields, instance = w) {
  const company = await w.company()
  const email = address()
  const customer = await company.add({ name: 'Ann Lee', email })
  const ann = await instance.signUp('client', { email, ...fields })
  return { company, customer, ann, email, link: () => company.linkOf(customer) }
}

test('matching trims and ignores case, and folds nothing else', async () => {
  const company = await w.company()
  const [record] = await w.sql`
    insert into companies.company_customer (company_id, name, email)
    values (${company.id}, 'Ann', ' Ann@Example.COM ') returning id`
  for (const email of ['ann+x@example.com', 'a.nn@example.com'])
    await (await w.signUp('client', { email })).get('/me')
  expect(await company.linkOf(record)).toBeNull()

  const ann = await w.signUp('client', { email: 'ann@example.com' })
  await ann.get('/me')
  expect(await company.linkOf(record)).toBe(ann.id)
})

test('an empty address never matches', async () => {
  const company = await w.company()
  await w.sql`insert into companies.company_customer (company_id, name, email) values (${company.id}, 'A', ''), (${company.id}, 'B', ' ')`
  const trusting = await w.another({ CLIENT_LINK_POLICY: 'always' })
  const phoneOnly = await trusting.signUp('client', { email: '', phone: '4915112345' })
  expect((await phoneOnly.get('/me/customers')).body.items).toEqual([])
})

test("a family's records in every company link, also one added after sign-up", async () => {
  const { ann, company, email } = await waitingCustomer()
  await company.add({ name: 'Bo Lee', email })
  expect((await ann.get('/me/customers')).body.items).toHaveLength(2)
  await (await w.company()).add({ name: 'A. Lee', email })
  expect((await ann.get('/me/customers')).body.items.map((item) => item.name)).toEqual([
    'Ann Lee',
    'Bo Lee',
    'A. Lee',
  ])
})

test('a business user is never linked by email', async () => {
  const { email, link } = await waitingCustomer()
  await (await w.signUp('business', { email })).get('/me')
  expect(await link()).toBeNull()
})

test('the record stays with A after A changes address and B confirms the old one', async () => {
  const { ann, email, link } = await waitingCustomer()
  await ann.get('/me')
  ann.user.email = address()
  await w.hooks.client.updated(ann.user)
  const bo = await w.signUp('client', { email })
  expect((await bo.get('/me')).body.globalName).toBeNull()
  expect(await link()).toBe(ann.id)
})

test('first requests on two instances at once make one link', async () => {
  const other = await w.another()
  const { ann } = await waitingCustomer()
  const replies = await times(20, (n) => (n % 2 ? w : other).as('client', ann.token).get('/me'))
  expect(new Set(replies.map((reply) => reply.body.globalName))).toEqual(new Set(['Ann Lee']))
  expect((await w.eventsOf(ann.id)).filter((type) => type === 'customer.linked')).toHaveLength(1)
})

describe('under the confirmed policy', () => {
  test('user_metadata is no evidence, and the link comes with real confirmation', async () => {
    const { ann, link } = await waitingCustomer({
      email_confirmed_at: undefined,
      user_metadata: { email_verified: true },
    })
    expect((await ann.get('/me')).body.globalName).toBeNull()
    expect(await link()).toBeNull()

    ann.user.email_confirmed_at = new Date().toISOString()
    const next = w.as('client', await w.client.token(ann.user))
    expect((await next.get('/me')).body.globalName).toBe('Ann Lee')
    expect(await link()).toBe(ann.id)
  })

  test('Auth is asked only when a record waits, and after a no at most every 30 s', async () => {
    const lone = await w.signUp('client')
    await lone.get('/me')
    expect(asksAbout(lone)).toBe(0)

    const { ann } = await waitingCustomer({ email_confirmed_at: undefined })
    await times(10, () => ann.get('/me'))
    await ann.get('/me')
    expect(asksAbout(ann)).toBe(1)
    w.advance(30_000)
    await ann.get('/me')
    expect(asksAbout(ann)).toBe(2)
  })

  test("a token's address does not link when Auth has confirmed another", async () => {
    const { ann, link } = await waitingCustomer()
    ann.user.email = address()
    await ann.get('/me')
    expect(await link()).toBeNull()
  })

  test.each([{ app_metadata: { providers: ['sso:1234'] } }, { identities: [{ provider: 'sso:1234' }] }])(
    'an SSO user is not linked (%#)',
    async (fields) => {
      const { ann, link } = await waitingCustomer(fields)
      expect((await ann.get('/me')).outcome).toBe(200)
      expect(await link()).toBeNull()
    },
  )

  test('nobody is linked while the project auto-confirms', async ({ onTestFinished }) => {
    w.client.settings.mailer_autoconfirm = true
    onTestFinished(() => {
      w.client.settings.mailer_autoconfirm = false
    })
    const { ann, link } = await waitingCustomer()
    expect((await ann.get('/me')).outcome).toBe(200)
    expect(await link()).toBeNull()
  })

  test.each([500, 'hang'])('while Auth gives %s the request succeeds and the link waits', async (fault) => {
    const { ann, link } = await waitingCustomer()
    w.client.fault = (call) => !call.endsWith('jwks.json') && fault
    expect((await ann.get('/me')).outcome).toBe(200)
    expect(await link()).toBeNull()

    w.client.fault = undefined
    w.advance(30_000)
    await ann.get('/me')
    expect(await link()).toBe(ann.id)
  })
})

test.each([
  ['always', true],
  ['never', false],
])('the %s policy does not ask Auth', async (policy, links) => {
  const instance = await w.another({ CLIENT_LINK_POLICY: policy })
  const { ann, link } = await waitingCustomer(
    { email_confirmed_at: links ? undefined : new Date().toISOString() },
    instance,
  )
  await ann.get('/me')
  expect([await link(), asksAbout(ann)]).toEqual([links ? ann.id : null, 0])
})

describe('globalName', () => {
  test('comes from the provider before any record', async () => {
    const { ann } = await waitingCustomer({ user_metadata: { full_name: 'Annabel' } })
    expect((await ann.get('/me')).body.globalName).toBe('Annabel')
  })

  test('comes from the oldest record that has a name', async () => {
    const { ann, company, email } = await waitingCustomer()
    await w.sql`
      insert into companies.company_customer (company_id, name, email, created_at)
      values (${company.id}, ' ', ${email}, '2001-01-01'), (${company.id}, 'Oldest', ${email}, '2002-01-01')`
    expect((await ann.get('/me')).body.globalName).toBe('Oldest')
  })

  test('is not refilled once the user has cleared it', async () => {
    const ann = await w.signUp('client')
    await ann.patch('/me', { globalName: null })
    await (await w.company()).add({ name: 'Ann Lee', email: ann.user.email })
    ann.user.user_metadata = { full_name: 'Annabel' }
    const next = w.as('client', await w.client.token(ann.user))
    expect((await next.get('/me/customers')).body.items).toHaveLength(1)
    expect((await next.get('/me')).body.globalName).toBeNull()
  })
})

test.each([
  ['that address, verified', (email) => ({ email: email.toUpperCase(), email_verified: true }), true],
  ['that address, unverified', (email) => ({ email, email_verified: false }), false],
  ['another address, verified', () => ({ email: 'own@example.com', email_verified: true }), false],
])('a confirmed OAuth user whose provider shows %s: linked is %s', async (_, shown, linked) => {
  const { ann, email, link } = await waitingCustomer()
  ann.user.identities = [{ provider: 'discord', identity_data: shown(email) }]
  await ann.get('/me')
  expect(await link()).toBe(linked ? ann.id : null)
})

test.each([false, true])(
  'a caller whom Auth turns out not to have is refused (known: %s)',
  async (isKnown) => {
    const [company, ann] = [await w.company(), await w.signUp('client')]
    if (isKnown) await ann.get('/me')
    const record = await company.add({ email: ann.user.email })
    const otherSession = w.as('client', await w.client.token(ann.user))
    w.client.users.delete(ann.id)
    for (const caller of [ann, ann, otherSession])
      expect((await caller.get('/me')).outcome).toBe('401 user_deleted')
    await w.chores()
    // Only reconcile erases them, because it first counts the missing.
    expect((await w.row(ann.id))?.email).toBe(isKnown ? ann.user.email : undefined)
    await reconcile(w.services)
    expect([await w.row(ann.id), await company.linkOf(record)]).toEqual([undefined, null])
  },
)

test('while Auth hangs and a record waits, every session of the user gets in', async () => {
  const [company, ann] = [await w.company(), await w.signUp('client')]
  await (await w.signUp('client')).get('/me')
  const record = await company.add({ email: ann.user.email })
  w.client.fault = (call) => call.includes('/admin/') && 'hang'
  const outcomes = await times(
    6,
    async () => (await w.as('client', await w.client.token(ann.user)).get('/me')).outcome,
  )
  expect(outcomes).toEqual(Array(6).fill(200))
  w.client.fault = undefined
  await w.chores()
  expect([await company.linkOf(record), (await w.row(ann.id)).login_count]).toEqual([ann.id, 6])
})
