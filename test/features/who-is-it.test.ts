import { drizzle } from 'drizzle-orm/postgres-js'
import { describe, expect, onTestFinished, test } from 'vitest'
import { deskOf, libraryOf, refusalOf, untilBlocked, whileHeld } from '../support/library.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

const named = (name, fields) => w.signUp('client', { user_metadata: { name }, ...fields })
const pathOf = (gym, { id }) => `${gym.path}/customers/${id}`

async function frontDesk() {
  const [gym, { customers }] = [await w.company(), libraryOf(w)]
  const ensure = (person) => customers.ensure({ companyId: gym.id, ...person })
  return { gym, ensure, idOf: async (person) => (await ensure(person)).customer.id }
}

describe('a family at one email', () => {
  test('each guest gets a record, and finds it again by name', async () => {
    const [{ idOf }, email] = [await frontDesk(), address()]
    const names = ['Mia Ek', 'Max Ek', 'Mia Ek Jr']
    const ids = await times(6, (n) => idOf({ email, name: names[n % 3] }))
    const [mia, max] = ids
    expect([new Set(ids).size, ids.slice(3)]).toEqual([3, ids.slice(0, 3)])
    expect([await idOf({ email, name: 'EK, mía' }), await idOf({ email, name: 'Max' })]).toEqual([mia, max])
    for (const name of ['M. Ek', undefined]) expect(ids).not.toContain(await idOf({ email, name }))
  })

  test.each([
    ['John A. Smith', 'Ann Smith'],
    ['James Smith', 'Oliver James Smith'],
    ['Mia Ek', 'Eva'],
    ['Mia Ek', 'eva'],
    ['Mia Ek', 'Mrs Ek'],
    ['Mia Ek', 'Mia and Leo Ek'],
    ['Daniela Ek', 'Daniel'],
    ['Jean Dupont', 'Jean-Luc Dupont'],
    ['Maria Luiza', 'Maria Vitória'],
    ['Rossi Marco', 'Rossi Giulia'],
    ['王大明', '王小红'],
  ])("the record of %s is not %s's, as a guest or as a client", async (stored, name) => {
    const [{ gym, idOf }, person] = [await frontDesk(), await named(name)]
    const { id } = await gym.add({ name: stored, email: person.user.email })
    expect([await idOf({ user: person.user }), await idOf({ email: person.user.email, name })]).not.toContain(
      id,
    )
  })

  test.each([null, 'M. Ek'])(
    'a client who books under the record %s closes it to her relatives',
    async (name) => {
      const [{ gym, idOf }, maria] = [await frontDesk(), await named('Maria Ek')]
      const { email } = maria.user
      const { id } = await gym.add({ name, email })
      expect(await idOf({ user: maria.user })).toBe(id)
      expect((await gym.import(`name,email\nMia Ek,${email}`, '?dryRun=true')).body.created).toBe(1)
      expect(await idOf({ email, name: 'Mia Ek' })).not.toBe(id)
    },
  )

  test.each([
    ['M. Ek', false],
    ['Ek', false],
    ['Mia', true],
  ])('the record %s comes before one that Mia Ek has claimed: %s', async (name, isFirst) => {
    const [{ gym, idOf }, mia] = [await frontDesk(), await named('Mia Ek')]
    const [claimed, waiting] = [
      await gym.add({ name: 'Mimmi' }),
      await gym.add({ name, email: mia.user.email }),
    ]
    await mia.get('/me')
    await w.sql`update companies.company_customer set user_id = ${mia.id} where id = ${claimed.id}`
    expect(await idOf({ user: mia.user })).toBe((isFirst ? waiting : claimed).id)
  })

  test('an export imports unchanged, whatever names its records were booked under', async () => {
    const [{ gym, idOf }, email] = [await frontDesk(), address()]
    const { id } = await gym.add({ name: 'Lee', email })
    for (const name of ['Ann Lee', 'Ann Lee-Smith']) expect(await idOf({ email, name })).toBe(id)
    const { bytes } = await gym.owner.get(`${gym.path}/customers/export`)
    expect((await gym.import(bytes)).body).toMatchObject({ unchanged: 1, errors: [] })
  })

  test('a name that a record was booked or merged under opens it to nobody else', async () => {
    const [{ gym, idOf }, email] = [await frontDesk(), address()]
    const record = await gym.add({ name: 'M. Ek', email })
    await idOf({ email, name: 'Mia Ek' })
    await gym.owner.patch(pathOf(gym, record), { name: 'Max Berg' })
    await gym.owner.post(`${pathOf(gym, await gym.add({ name: 'Ek', email }))}/merge`, { into: record.id })
    expect((await gym.import(`name,email\nMia Ek,${email}`, '?dryRun=true')).body.created).toBe(1)
    expect(await idOf({ email, name: 'Mia Ek' })).not.toBe(record.id)
  })

  test("a mother whose account took her child's name elsewhere keeps her own record", async () => {
    const [spa, gym, eva] = [await w.company(), await w.company(), await named(undefined)]
    await spa.add({ name: 'Mia Ek', email: eva.user.email })
    const hers = await gym.add({ name: 'Eva Ek', email: eva.user.email })
    expect((await deskOf(w)(gym, eva)).id).toBe(hers.id)
  })

  test.each([null, 'Ek', 'M. Ek'])('a record named %s belongs to the first who takes it', async (name) => {
    const [{ gym, idOf }, email] = [await frontDesk(), address()]
    const { id } = await gym.add({ name, email })
    expect(await idOf({ email, name: 'Mia Ek' })).toBe(id)
    expect((await gym.import(`name,email\nMax Ek,${email}`, '?dryRun=true')).body.created).toBe(1)
    expect(await idOf({ email, name: 'Max Ek' })).not.toBe(id)
    expect(await idOf({ email, name: 'Mia Ek' })).toBe(id)
  })

  test("a client takes the record with their name, and never their child's", async () => {
    const [gym, spa, visit, eva] = [await w.company(), await w.company(), deskOf(w), await named('Eva Ek')]
    const { email } = eva.user
    const [, hers] = [await gym.add({ name: 'Mia Ek', email }), await gym.add({ name: 'Eva Ek', email })]
    expect((await visit(gym, eva)).id).toBe(hers.id)

    const mia = await spa.add({ name: 'Mia Ek', email })
    expect(await deskOf(w, {})(spa, eva)).toBe('404 not_found')
    expect(await visit(spa, eva)).toMatchObject({ name: 'Eva Ek' })
    expect(
      (await libraryOf(w).customers.ensure({ companyId: spa.id, email, name: 'Mia Ek' })).customer.id,
    ).toBe(mia.id)
  })

  test.each(['annie92', 'Annie', 'Ann Smith', undefined])(
    'the account %s takes Ann Lee, and keeps her under any later name',
    async (name) => {
      const [gym, visit, ann] = [await w.company(), deskOf(w), await named(name)]
      const { id } = await gym.add({ name: 'Ann Lee', email: ann.user.email })
      expect((await visit(gym, ann)).id).toBe(id)
      await ann.patch('/me', { globalName: 'Nan Other' })
      expect((await visit(gym, ann)).id).toBe(id)
    },
  )

  test.each(['noemail@example.com', 'none@none.com', 'not@given.com', 'no@phone.com', 'n.a@nil.com'])(
    'guests with the made-up email %s share neither a record, a ban nor a group of duplicates',
    async (email) => {
      const { gym, ensure, idOf } = await frontDesk()
      const guest = { email, name: 'Ann Lee' }
      await times(2, () => gym.add({ ...guest, status: 'banned' }))
      expect(await idOf(guest)).not.toBe(await idOf(guest))
      expect(await refusalOf(ensure({ email }))).toBe('400 invalid_request')
      expect((await gym.owner.get(`${gym.path}/customers/duplicates`)).body.items).toEqual([])
    },
  )

  test.each(['nora@mail.com', 'nan@example.com', 'no@example.com', 'noe@mail.com', 'nan@nd.edu'])(
    '%s is a real email',
    async (email) => {
      const { ensure } = await frontDesk()
      expect((await ensure({ email })).customer.email).toBe(email)
    },
  )
})

describe('a link by email alone', () => {
  async function linkedAs(name, accountName = 'Ann Lee') {
    const [gym, ann] = [await w.company(), await named(accountName)]
    await ann.patch('/me', { avatarUrl: 'https://example.com/ann.png' })
    const record = await gym.add({ name, email: ann.user.email })
    expect((await ann.get('/me/customers')).body.items).toHaveLength(1)
    async function seen() {
      const { user } = (await gym.owner.get(pathOf(gym, record))).body
      const { items } = (await gym.owner.get(`${gym.path}/customers?search=lee ann`)).body
      const profile = await gym.owner.get(`/profiles/${ann.id}`)
      return [
        user.globalName,
        user.avatarUrl !== null,
        items.some(({ id }) => id === record.id),
        profile.status,
      ]
    }
    return { gym, ann, record, seen }
  }
  const [nothing, everything] = [
    [null, false, false, 404],
    ['Ann Lee', true, true, 200],
  ]

  test.each([null, 'A', 'A. L.', 'Ann', 'Ann Ann', 'Pat Doe', '-'])(
    'under the name %s shows nothing of the user',
    async (name) => {
      const { gym, seen } = await linkedAs(name)
      expect(await seen()).toEqual(nothing)
      await w.sql`insert into companies.company_customer (company_id, name) select ${gym.id}, 'Filler' from generate_series(1, 2100)`
      expect(await seen()).toEqual(nothing)
    },
  )

  test.each(['Ann Lee', 'LEE, Ánn', 'Ann Marie Lee'])('under the name %s shows the user', async (name) => {
    expect(await (await linkedAs(name)).seen()).toEqual(everything)
  })

  test('shows the user whose name was typed without its apostrophe', async () => {
    const [name, hasAvatar] = await (await linkedAs('Sean OBrien', 'Sean O’Brien')).seen()
    expect([name, hasAvatar]).toEqual(['Sean O’Brien', true])
  })

  test('gains nothing by a list of names', async () => {
    expect(await (await linkedAs('Mary Ann Bob Smith Lee Kim')).seen()).toEqual([null, false, true, 404])
  })

  test('gains nothing by the name that the account took from the record', async () => {
    expect(await (await linkedAs('Ann Lee', null)).seen()).toEqual(['Ann Lee', false, true, 404])
  })

  test.each([null, 'Pat Doe'])(
    'under the name %s shows the user once they have booked, but not when they only look',
    async (name) => {
      const { gym, ann, seen } = await linkedAs(name)
      await deskOf(w, {})(gym, ann)
      await libraryOf(w).customers.ensure({ companyId: gym.id, email: ann.user.email })
      expect(await seen()).toEqual(nothing)
      await deskOf(w, { create: name !== null })(gym, ann, 'POST')
      expect(await seen()).toEqual(everything)
    },
  )

  test('shows the user who has booked under another record, however many they have', async () => {
    const [{ gym, ann, seen }, spa] = [await linkedAs('Pat Doe'), await w.company()]
    await w.sql`
      insert into companies.company_customer (company_id, user_id, is_linked_by_email)
      select id, ${ann.id}, id = ${gym.id} from unnest(array[${gym.id}, ${spa.id}]::uuid[]) as id, generate_series(1, 150)`
    expect((await seen()).slice(0, 2)).toEqual(nothing.slice(0, 2))
    await w.sql`insert into companies.company_customer (company_id, user_id) values (${gym.id}, ${ann.id})`
    expect(await seen()).toEqual(everything)
  })

  const corrections = {
    staff: (gym, record, email) => gym.owner.patch(pathOf(gym, record), { email }),
    'an import': (gym, { id }, email) => gym.import(`id,email\n${id},${email}`),
  }
  describe.each(Object.entries(corrections))('when %s corrects the email', (_, correct) => {
    test.each(['Bob Stone', null])(
      'it goes from %s, and the right person gets the record',
      async (accountName) => {
        const [{ gym, ann: bob, record }, pat] = [
          await linkedAs('Pat Doe', accountName),
          await named('Pat Doe'),
        ]
        await correct(gym, record, pat.user.email)
        expect((await bob.get('/me/customers')).body.items).toEqual([])
        expect(await w.eventsOf(bob.id)).toContain('customer.unlinked')
        expect((await deskOf(w)(gym, pat)).id).toBe(record.id)
      },
    )

    test('a later ban does not reach the user who had unlinked it as not theirs', async () => {
      const { gym, ann: bob, record } = await linkedAs('Pat Doe', 'Bob Stone')
      await bob.delete(`/me/customers/${record.id}/link`)
      await correct(gym, record, address())
      await gym.owner.patch(pathOf(gym, record), { status: 'banned' })
      expect(await deskOf(w)(gym, bob)).toMatchObject({ name: 'Bob Stone' })
    })

    test('a later ban still reaches the user who had unlinked their own record', async () => {
      const { gym, ann, record } = await linkedAs('Ann Lee')
      await ann.delete(`/me/customers/${record.id}/link`)
      await correct(gym, record, address())
      await gym.owner.patch(pathOf(gym, record), { status: 'banned' })
      expect(await deskOf(w)(gym, ann)).toBe('403 customer_banned')
    })

    test('it stays if the name fits, if the user has booked, or if the mailbox is the same', async () => {
      const all = [await linkedAs('Ann Lee'), await linkedAs(null), await linkedAs('Pat Doe')]
      await deskOf(w)(all[1].gym, all[1].ann)
      for (const [place, { gym, ann, record }] of all.entries()) {
        await correct(gym, record, place === 2 ? ann.user.email.toUpperCase() : address())
        expect(await gym.linkOf(record)).toBe(ann.id)
      }
    })
  })

  test('a claim code confirms it, and is dead once its user is erased', async () => {
    const [gym, ann, bob] = [await w.company(), await named('Ann Lee'), await named('Bob Stone')]
    const claim = async (person, { code }) => (await person.post('/me/customers/claim', { code })).outcome
    const [records, codes] = [await times(2, () => gym.add({ email: ann.user.email })), []]
    for (const record of records) codes.push((await gym.owner.post(`${pathOf(gym, record)}/claim`)).body)
    expect(await claim(ann, codes[0])).toBe(200)
    expect((await gym.owner.get(pathOf(gym, records[0]))).body.user.globalName).toBe('Ann Lee')
    await w.remove(ann)
    expect([await gym.linkOf(records[1]), await claim(bob, codes[1])]).toEqual([null, '404 not_found'])
  })
})

describe('an email or a phone that is only claimed', () => {
  const unproved = { email_confirmed_at: null, phone: '4915112345678' }

  test("is not copied, so the email's owner gets neither the stranger's record nor his ban", async () => {
    const [{ gym, ensure }, eve] = [await frontDesk(), await named('Ann Lee', unproved)]
    const his = await deskOf(w)(gym, eve)
    expect(his).toMatchObject({ email: null, phone: null })
    await gym.owner.patch(pathOf(gym, his), { status: 'banned' })
    expect((await gym.import(`name,email,phone\nAnn Lee,${eve.user.email},555`)).body.created).toBe(1)
    expect(await ensure({ email: eve.user.email })).toMatchObject({
      customer: { userId: null, phone: '555' },
    })
  })

  test('is copied once it is proved, unless the project confirms without proof', async () => {
    const ann = await named('Ann Lee', {
      phone: '4915112345678',
      phone_confirmed_at: new Date().toISOString(),
    })
    expect(await deskOf(w)(await w.company(), ann)).toMatchObject({
      email: ann.user.email,
      phone: '+4915112345678',
    })
    const { settings } = w.client
    onTestFinished(
      () => void Object.assign(settings, { mailer_autoconfirm: false, phone_autoconfirm: false }),
    )
    Object.assign(settings, { mailer_autoconfirm: true, phone_autoconfirm: true })
    expect(await deskOf(w)(await w.company(), ann)).toMatchObject({ email: null, phone: null })
  })

  test.each(['confirmed', 'never'])('meets a ban under the policy %s', async (CLIENT_LINK_POLICY) => {
    const [visit, eve] = [
      deskOf(w, { create: true }, { env: { CLIENT_LINK_POLICY } }),
      await named('Eve', unproved),
    ]
    for (const [banned, answer] of [
      [{ email: eve.user.email }, '403 customer_banned'],
      [{ phone: '0151 1234 5678' }, '403 customer_banned'],
      [{ phone: '0171 1234 5678' }, expect.objectContaining({ status: 'active' })],
    ]) {
      const gym = await w.company()
      await gym.add({ ...banned, status: 'banned' })
      expect(await visit(gym, eve)).toEqual(answer)
    }
  })

  test.each([
    ['the guard gave', (user) => user, '401 session_revoked'],
    ['the app made', ({ id, email }) => ({ id, email }), '409 conflict'],
  ])(
    "gives a stranger's session nothing once Ann confirms it, with a user that %s",
    async (_, pass, refusal) => {
      const [{ gym, ensure }, auth, eve] = [await frontDesk(), libraryOf(w), await named('Ann Lee', unproved)]
      const hers = await gym.add({ name: 'Ann Lee', email: eve.user.email })
      const { user } = await auth.authenticate(eve.token)
      w.advance(5000)
      onTestFinished(() => w.advance(-5000))
      eve.user.email_confirmed_at = eve.user.updated_at = new Date(w.now()).toISOString()
      expect([await refusalOf(ensure({ user: pass(user) })), await gym.linkOf(hers)]).toEqual([refusal, null])
    },
  )
})

test("a guest gets the record that the email's account has claimed", async () => {
  const [{ gym, idOf }, ann] = [await frontDesk(), await named('Ann Lee')]
  const record = await gym.add({ phone: '555 0101' })
  await ann.post('/me/customers/claim', {
    code: (await gym.owner.post(`${pathOf(gym, record)}/claim`)).body.code,
  })
  expect(await idOf({ email: ann.user.email, name: 'Ann Lee' })).toBe(record.id)
  expect(await idOf({ email: ann.user.email, name: 'Leo Lee' })).not.toBe(record.id)
})

test('staff can book for a client whom we have not seen, and never get a 401 for one who is gone', async () => {
  const [{ gym, ensure }, ann, bob] = [await frontDesk(), await named('Ann Lee'), await named('Bob Stone')]
  expect((await ensure({ user: ann.user })).customer).toMatchObject({ userId: ann.id, name: 'Ann Lee' })

  const { user } = await libraryOf(w).authenticate(bob.token)
  w.client.fault = () => new Response(null, { status: 503 })
  await w.remove(bob)
  expect(await refusalOf(ensure({ user }))).toBe('503 auth_unavailable')
  w.client.fault = undefined
  for (const gone of [user, { id: crypto.randomUUID(), email: null }])
    expect(await refusalOf(ensure({ user: gone }))).toBe('404 not_found')
  expect(await gym.people()).toHaveLength(1)
})

describe('under a lock', () => {
  test('ensure takes no record that has gone to somebody else meanwhile', async () => {
    const [{ gym, ensure }, ann, bob] = [await frontDesk(), await named('Ann Lee'), await named('Bob Stone')]
    await Promise.all([ann.get('/me'), bob.get('/me')])
    const records = await times(2, () => gym.add({ email: ann.user.email }))
    const giveToBob = (tx) =>
      tx`update companies.company_customer set user_id = ${bob.id} where company_id = ${gym.id}`
    const { customer, created } = await whileHeld(w, giveToBob, () => ensure({ user: ann.user }))
    expect([created, customer.userId, await gym.linkOf(records[1])]).toEqual([true, ann.id, bob.id])
  })

  test('ensure does not undo an unlink that it waited for', async () => {
    const [{ gym, ensure }, ann] = [await frontDesk(), await named('Ann Lee')]
    const record = await gym.add({ email: ann.user.email })
    await ann.get('/me')
    const unlink = async (tx) => {
      await tx`update companies.company_customer set user_id = null where id = ${record.id}`
      await tx`insert into companies.undone_link (user_id, customer_id) values (${ann.id}, ${record.id})`
    }
    expect((await whileHeld(w, unlink, () => ensure({ user: ann.user }))).created).toBe(true)
  })

  test("an open checkout does not hold up a change to a relative's record", async () => {
    const [gym, db, email] = [await w.company(), drizzle(w.env.DATABASE_URL), address()]
    onTestFinished(() => db.$client.end())
    const mia = await gym.add({ name: 'Mia Ek', email })
    await db.transaction(async (tx) => {
      await libraryOf(w).customers.ensure({ companyId: gym.id, email, name: 'Leo Ek' }, { tx })
      expect((await gym.owner.patch(pathOf(gym, mia), { phone: '555' })).outcome).toBe(200)
    })
  })

  test("a merge waits for the app's transaction, and then moves its row", async () => {
    await w.alter(
      'create table booking (customer uuid references companies.company_customer)',
      'drop table booking',
    )
    const [gym, db, email] = [await w.company(), drizzle(w.env.DATABASE_URL), address()]
    onTestFinished(() => db.$client.end())
    const [keep, drop] = [await gym.add({ name: 'Ann' }), await gym.add({ email })]
    let merging = null
    await db.transaction(async (tx) => {
      const { customer } = await libraryOf(w).customers.ensure({ companyId: gym.id, email }, { tx })
      merging = gym.owner.post(`${pathOf(gym, drop)}/merge`, { into: keep.id })
      await untilBlocked(w)
      await tx.execute(`insert into booking values ('${customer.id}')`)
    })
    expect((await merging).body.moved).toBe(1)
  })
})

test('a policy that lets the transaction read a record and not lock it is named as the cause', async () => {
  const [role, table] = [`reader_${crypto.randomUUID().slice(0, 8)}`, 'companies.company_customer']
  await w.alter(
    `create role ${role}; grant usage on schema users, companies, auth_sync to ${role};
    grant all on all tables in schema users, companies, auth_sync to ${role};
    alter table ${table} enable row level security; create policy reads on ${table} for select using (true)`,
    `drop policy reads on ${table}; drop owned by ${role}; drop role ${role}`,
  )
  const [gym, db, email] = [await w.company(), drizzle(w.env.DATABASE_URL), address()]
  onTestFinished(() => db.$client.end())
  await gym.add({ email })
  const booking = db.transaction(async (tx) => {
    await tx.execute(`set local role ${role}`)
    await libraryOf(w).customers.ensure({ companyId: gym.id, email }, { tx })
  })
  await expect(booking).rejects.toMatchObject({
    code: 'misconfigured',
    reason: expect.stringContaining('row-level security'),
  })
})

test.each(['asc', 'desc'])('a company goes although its records refer to each other (%s)', async (order) => {
  await w.alter(
    'alter table companies.company_customer add guardian uuid references companies.company_customer',
    'alter table companies.company_customer drop guardian',
  )
  const gym = await w.company()
  await gym.import(['name', ...Array.from({ length: 600 }, (_, n) => `Person ${n}`)].join('\n'))
  const ids = await w.sql.unsafe(
    `select id from companies.company_customer where company_id = '${gym.id}' order by created_at ${order}`,
  )
  await w.sql`update companies.company_customer set guardian = ${ids[0].id} where id = ${ids[599].id}`
  expect([(await gym.owner.delete(gym.path)).outcome, await gym.people()]).toEqual([204, []])
})
