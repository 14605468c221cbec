import { expect, test } from 'vitest'
import { address, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

const merge = (gym, drop, keep) => gym.owner.post(`${gym.path}/customers/${drop.id}/merge`, { into: keep.id })

async function linkedRecord(gym, fields) {
  const person = await w.signUp('client')
  const record = await gym.add({ email: person.user.email, ...fields })
  await person.get('/me')
  return { ...record, person }
}

test("a merge moves the app's rows, fills blanks, and keeps the ban and the link", async () => {
  await w.alter(
    `alter table companies.company_customer add card int unique, add constraint in_company unique (company_id, id);
    create table "Odd ""name" ("From" uuid references companies.company_customer on delete cascade, "to" uuid references companies.company_customer);
    create table visit (company uuid, customer uuid, foreign key (company, customer) references companies.company_customer (company_id, id)) partition by hash (customer);
    create table visit_0 partition of visit for values with (modulus 2, remainder 0);
    create table visit_1 partition of visit for values with (modulus 2, remainder 1)`,
    'drop table "Odd ""name", visit; alter table companies.company_customer drop card, drop constraint in_company',
  )
  const gym = await w.company()
  const [keep, drop] = [
    await gym.add({ name: 'Ann' }),
    await linkedRecord(gym, { name: 'A.', phone: '0151 123', status: 'banned' }),
  ]
  await w.sql`insert into "Odd ""name" values (${drop.id}, ${drop.id})`
  await w.sql`insert into visit values (${gym.id}, ${drop.id})`
  await w.sql`update companies.company_customer set card = 7 where id = ${drop.id}`

  const { outcome, body } = await merge(gym, drop, keep)
  expect(outcome).toBe(200)
  expect(body).toMatchObject({
    id: keep.id,
    name: 'Ann',
    email: drop.email,
    phone: '0151 123',
    status: 'banned',
    userId: drop.person.id,
  })
  expect([
    ...(await w.sql`select "From", "to", customer, card from "Odd ""name", visit, companies.company_customer where company_id = ${gym.id}`.values()),
  ]).toEqual([[keep.id, keep.id, keep.id, 7]])
  const [event] =
    await w.sql`select customer_id, data from auth_sync.event where type = 'customer.merged' and company_id = ${gym.id}`
  expect(event).toEqual({ customer_id: keep.id, data: { keep: keep.id, drop: drop.id } })
})

test("two users, a constraint of the app's or another company's record change nothing", async () => {
  await w.alter(
    'create table wallet (customer uuid primary key references companies.company_customer)',
    'drop table wallet',
  )
  const gym = await w.company()
  const [ann, bob, offline] = [
    await linkedRecord(gym),
    await linkedRecord(gym),
    await gym.add({ name: 'Cy', status: 'banned' }),
  ]
  await w.sql`insert into wallet values (${ann.id}), (${offline.id})`
  const all = async () => (await gym.owner.get(`${gym.path}/customers`)).body
  const before = await all()

  expect((await merge(gym, ann, bob)).outcome).toBe('409 already_linked')
  expect((await merge(gym, offline, ann)).body).toMatchObject({
    status: 409,
    detail: expect.stringContaining('wallet_pkey'),
  })
  expect((await merge(gym, ann, ann)).outcome).toBe('400 invalid_request')
  expect((await merge(gym, await (await w.company()).add({ name: 'Di' }), ann)).outcome).toBe('404 not_found')
  expect(await all()).toEqual(before)
})

test('a row that does not move stops the merge, where the deletion would take it along', async () => {
  await w.alter(
    `create table receipt (customer uuid references companies.company_customer on delete cascade);
    create function skip() returns trigger language plpgsql as 'begin return null; end';
    create trigger skip before update on receipt for each row execute function skip()`,
    'drop table receipt; drop function skip',
  )
  const gym = await w.company()
  const [keep, drop] = [await gym.add({ name: 'Ann' }), await gym.add({ name: 'A.' })]
  await w.sql`insert into receipt values (${drop.id})`
  expect((await merge(gym, drop, keep)).body).toMatchObject({
    status: 409,
    detail: expect.stringContaining('receipt'),
  })
})

test('an undone link stays undone, and two claim codes are no conflict', async () => {
  const gym = await w.company()
  const [keep, drop] = [await gym.add({ name: 'Ann' }), await linkedRecord(gym)]
  await gym.owner.delete(`${gym.path}/customers/${drop.id}/link`)
  for (const { id } of [keep, drop]) await gym.owner.post(`${gym.path}/customers/${id}/claim`)
  expect((await merge(gym, drop, keep)).body.email).toBe(drop.email)
  expect((await drop.person.get('/me/customers')).body.items).toEqual([])
})

test('duplicates are paged by group, and a group comes once', async () => {
  const [gym, email] = [await w.company(), address()]
  const linked = await linkedRecord(gym, { name: 'a1' })
  await w.sql`insert into companies.company_customer (company_id, name, user_id) values (${gym.id}, 'a2', ${linked.person.id})`
  for (const fields of [
    { name: 'b1', email, phone: '0151 234' },
    { name: 'b2', email: email.toUpperCase(), phone: '151-234' },
    { name: 'c1', phone: '777 888' },
    { name: 'c2', phone: '777888' },
    { name: 'alone' },
    { name: 'alone' },
  ])
    await gym.add(fields)
  await (await w.company()).add({ email })

  const groups = []
  for (let cursor = ''; cursor !== null; ) {
    const { body } = await gym.owner.get(
      `${gym.path}/customers/duplicates?limit=2${cursor && `&cursor=${cursor}`}`,
    )
    groups.push(
      ...body.items.map(({ shared, customers }) => `${customers.map(({ name }) => name)} ${shared}`),
    )
    cursor = body.nextCursor
  }
  expect(groups.sort()).toEqual(['a1,a2 user', 'b1,b2 email,phone', 'c1,c2 phone'])
})
