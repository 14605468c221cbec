import { drizzle } from 'drizzle-orm/postgres-js'
import { describe, expect, onTestFinished, test } from 'vitest'
import { dump } from '../support/database.ts'
import { deskOf, libraryOf, refusalOf } from '../support/library.ts'
import { address, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

const merge = (gym, drop, keep, choose = undefined, query = '') =>
  gym.owner.post(`${gym.path}/customers/${drop.id}/merge${query}`, { into: keep.id, choose })

async function twoRecords(kept = {}, dropped = {}) {
  const gym = await w.company()
  return [gym, await gym.add({ name: 'Ann Lee', ...kept }), await gym.add({ name: 'Ann Lee', ...dropped })]
}

const SKIP = "create function skip() returns trigger language plpgsql as 'begin return null; end'"
const FAIL = "create function fail() returns trigger language plpgsql as 'begin raise exception ''no''; end'"
const KEY = 'uuid references companies.company_customer'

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

test.each([
  ['gets a link', (linked, offline) => [linked, offline], ['customer.linked', 'customer.merged']],
  ['has the link', (linked, offline) => [offline, linked], ['customer.merged']],
])('if the kept record %s, the events say so', async (_, order, types) => {
  const gym = await w.company()
  const linked = await linkedRecord(gym)
  const [drop, keep] = order(linked, await gym.add({ name: 'Ann' }))
  const planned = (await merge(gym, drop, keep, undefined, '?dryRun=true')).body
  expect((await merge(gym, drop, keep)).body.user).toEqual(planned.user)
  const events = await w.sql`
    select type from auth_sync.event
    where customer_id = ${keep.id} and user_id = ${linked.person.id} and actor_id = ${gym.owner.id} order by id`
  expect(events.map(({ type }) => type)).toEqual(types)
})

test.each(['not portal or user_id is not null', 'user_id is null or email is not null'])(
  'the link and the values arrive together, so that "%s" holds',
  async (rule) => {
    const gym = await w.company()
    const [keep, drop] = [await gym.add({ name: 'Ann' }), await linkedRecord(gym)]
    await w.alter(
      `alter table companies.company_customer add portal boolean, add constraint rule check (${rule}) not valid`,
      'alter table companies.company_customer drop constraint rule, drop portal',
    )
    await w.sql`update companies.company_customer set portal = true where id = ${drop.id}`
    expect((await merge(gym, drop, keep)).body).toMatchObject({ userId: drop.person.id, email: drop.email })
  },
)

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

describe("the app's columns", () => {
  /** Each value is SQL, and undefined leaves the column's default. */
  async function withColumn(definition, ...values) {
    const [name] = definition.split(' ')
    await w.alter(
      `alter table companies.company_customer add ${definition}`,
      `alter table companies.company_customer drop ${name}`,
    )
    const [gym, ...records] = await twoRecords()
    for (const [place, value] of values.entries())
      if (value)
        await w.sql.unsafe(
          `update companies.company_customer set ${name} = ${value} where id = '${records[place].id}'`,
        )
    const has = async (value) =>
      (
        await w.sql.unsafe(
          `select from companies.company_customer where id = '${records[0].id}' and ${name}::text is not distinct from (${value})::text`,
        )
      ).length === 1
    return { gym, keep: records[0], drop: records[1], has, field: name.replaceAll('"', '') }
  }

  test.each([
    ['allergies text', "'nuts'", "'penicillin'"],
    ['consent boolean', 'true', 'false'],
    ['"Notes" json', `'{"a": 1}'`, `'{"a": 2}'`],
    ['deleted_at timestamptz', 'null', "'2020-01-01'::timestamptz"],
    ['"archivedAt" date', "'2020-01-01'::date", 'null'],
    ["state text default 'live'", "'live'", "'deleted'"],
    ["staff text default current_setting('app.staff', true)", "'nuts'", "'penicillin'"],
    ['raw json', `'{"a": "\\u0000"}'`, "'1'"],
    ["note text default 'Joined ' || now()::text", "'Joined ' || '2000'", "'nuts'"],
    ["word text default 'current_date'", "'nuts'", "'penicillin'"],
    ['is_active boolean default true', 'true', 'false'],
    ['seen_at timestamptz default now()', "'2020-01-01'::timestamptz", "'2021-01-01'::timestamptz"],
  ])('%s needs a choice, and its values are never shown', async (definition, kept, dropped) => {
    const { gym, keep, drop, has, field } = await withColumn(definition, kept, dropped)
    const before = await dump(w.sql)
    const [plan, refusal] = [await merge(gym, drop, keep, {}, '?dryRun=true'), await merge(gym, drop, keep)]
    expect([plan.outcome, refusal.outcome]).toEqual([200, '409 merge_conflict'])
    for (const { body } of [plan, refusal]) {
      expect(body.conflicts).toEqual([{ field }])
      expect(JSON.stringify(body)).not.toMatch(/nuts|penicillin|2020-/)
    }
    expect(await dump(w.sql)).toBe(before)
    expect((await merge(gym, drop, keep, { [field]: 'drop' })).body).toMatchObject({
      conflicts: [],
      discarded: [],
    })
    expect(await has(dropped)).toBe(true)
  })

  test.each([
    ["tags text[] not null default '{}'", "'{vip}'"],
    ["extra jsonb default '{}'", `'{"a": 1}'`],
    ['credit numeric(8,2) not null default 0', '12.50'],
    ["tier text default 'bronze'", "'gold'"],
    ["channels text[] default '{email,sms}'", "'{}'"],
    ['points numeric default 0.0', '5'],
    ["since timestamp default timezone('utc', now())", "'2020-01-01'::timestamp"],
    ["expires timestamptz default now() + interval '1 year'", "'2020-01-01'::timestamptz"],
    ['consent boolean default true', 'false'],
    ['seen_at timestamptz default now()', "'2020-01-01'::timestamptz"],
    ['joined date default current_date', "'2020-01-01'::date"],
  ])('in %s the default is a blank, on either side', async (definition, value) => {
    const { gym, keep, drop, has } = await withColumn(definition, undefined, value)
    expect([(await merge(gym, drop, keep)).outcome, await has(value)]).toEqual([200, true])
    const newer = await gym.add({ name: 'Ann Lee' })
    expect([(await merge(gym, newer, keep)).outcome, await has(value)]).toEqual([200, true])
  })

  test('a choice wins over a blank, but lifts no ban', async () => {
    const { gym, keep, drop, has } = await withColumn(
      'consent boolean not null default false',
      undefined,
      'true',
    )
    await gym.owner.patch(`${gym.path}/customers/${drop.id}`, { status: 'banned', email: address() })
    expect((await merge(gym, drop, keep, { status: 'keep' })).outcome).toBe('400 invalid_request')
    const { body } = await merge(gym, drop, keep, { consent: 'keep', email: 'keep' })
    expect([body.status, body.email, await has('false')]).toEqual(['banned', null, true])
  })

  test("a default from the app's own function makes no value worthless", async () => {
    await w.sql`create function basic() returns text language plpgsql as 'begin return ''basic''; end'`
    const { gym, keep, drop } = await withColumn('plan text default basic()', undefined, "'gold'")
    expect((await merge(gym, drop, keep)).outcome).toBe('409 merge_conflict')
  })

  test.each(['number serial', 'token uuid default gen_random_uuid()'])(
    '%s, which every record gets, stops no merge',
    async (definition) => {
      const { gym, keep, drop, field } = await withColumn(definition)
      expect((await merge(gym, drop, keep)).body).toMatchObject({ conflicts: [], discarded: [field] })
    },
  )
})

test('a dry run answers what the merge then does, in the library too', async () => {
  await w.alter(`create table visit (customer ${KEY}, payer ${KEY})`, 'drop table visit')
  const [gym, keep, drop] = await twoRecords(
    { email: 'old@example.com', phone: '0491 570 156' },
    { name: 'Annie Lee', email: 'new@example.com', phone: '+61 491 570 156' },
  )
  await w.sql`insert into visit values (${drop.id}, ${drop.id}), (${keep.id}, ${drop.id}), (${keep.id}, null)`
  expect((await merge(gym, drop, keep, { emial: 'drop' })).outcome).toBe('400 invalid_request')
  const { customers } = libraryOf(w)
  const asked = { companyId: gym.id, keep: keep.id, drop: drop.id, choose: { email: 'drop' } }
  const plan = await customers.merge({ ...asked, dryRun: true })
  expect(plan).toMatchObject({
    id: keep.id,
    name: 'Ann Lee',
    email: drop.email,
    phone: keep.phone,
    moved: 2,
    conflicts: [{ field: 'name' }],
    discarded: ['name'],
  })
  expect(await gym.people()).toHaveLength(2)
  expect(await customers.merge(asked)).toEqual({ ...plan, dryRun: false, updatedAt: expect.any(Date) })
})

test('a merge leaves no record that says nothing of its person', async () => {
  const [gym, keep, drop] = await twoRecords({}, { name: null, phone: '555' })
  expect((await merge(gym, drop, keep, { name: 'drop', phone: 'keep' })).outcome).toBe('400 invalid_request')
})

describe("what stands in a merge's way", () => {
  test('a trigger that skips the update of the kept record', async () => {
    const [gym, keep, drop] = await twoRecords({}, { status: 'banned' })
    await w.alter(
      `${SKIP}; create trigger skip before update on companies.company_customer for each row execute function skip()`,
      'drop function skip cascade',
    )
    expect([(await merge(gym, drop, keep)).outcome, (await gym.people()).length]).toEqual(['409 conflict', 2])
  })

  test('but not a trigger on a column that stays as it is', async () => {
    const [gym, keep, drop] = await twoRecords(
      { email: 'a@example.com' },
      { email: 'A@example.com', phone: '555' },
    )
    await w.alter(
      `${FAIL}; create trigger fail before update of email, name, status, user_id on companies.company_customer for each row execute function fail()`,
      'drop function fail cascade',
    )
    expect((await merge(gym, drop, keep)).body).toMatchObject({ phone: '555', discarded: [] })
  })

  /** An instance whose role is neither a superuser nor the owner of the app's tables. */
  async function asPlainRole() {
    const role = `plain_${crypto.randomUUID().slice(0, 8)}`
    await w.alter(
      `create role ${role} login password 'plain'; grant usage on schema users, companies, auth_sync to ${role};
      grant all on all tables in schema users, companies, auth_sync to ${role};
      grant all on all sequences in schema auth_sync to ${role}; grant execute on all functions in schema auth_sync to ${role}`,
      `drop owned by ${role}; drop role ${role}`,
    )
    const url = Object.assign(new URL(w.env.DATABASE_URL), { username: role, password: 'plain' })
    return w.another({ DATABASE_URL: url.href })
  }

  const cascading = `create table ledger (customer ${KEY} on delete cascade)`
  const shared = 'grant all on ledger to public'
  test.each([
    [
      'is append-only',
      `${cascading}; ${shared}; ${FAIL}; create trigger fail before update on ledger execute function fail()`,
    ],
    ['is insert-only', `create table ledger (customer ${KEY}); grant insert on ledger to public`],
    ['is insert-only, and cascades', `${cascading}; grant insert on ledger to public`],
    ['is read-only', `${cascading}; grant select on ledger to public`],
    [
      'ignores updates by a rule',
      `${cascading}; ${shared}; create rule never as on update to ledger do instead nothing`,
    ],
    [
      'is published with no replica identity',
      `create table ledger (customer ${KEY}); ${shared}; create publication feed for table ledger`,
    ],
    [
      'has a generated key',
      `create table ledger (given uuid, customer uuid generated always as (given) stored references companies.company_customer); ${shared}`,
    ],
    [
      'has a policy with only "with check"',
      `${cascading}; ${shared}; alter table ledger enable row level security; create policy add on ledger with check (true)`,
    ],
    [
      'hides its rows, and sets null',
      `create table ledger (customer ${KEY} on delete set null); ${shared}; alter table ledger enable row level security`,
    ],
  ])('a table that %s, but only if it has a row to move', async (_, table) => {
    await w.alter(table, 'drop publication if exists feed; drop table ledger; drop function if exists fail')
    const [plain, [gym, keep, drop]] = [await asPlainRole(), await twoRecords()]
    const asPlain = { ...gym, owner: plain.as('business', gym.owner.token) }
    await w.sql`insert into ledger values (${drop.id})`
    expect((await merge(asPlain, drop, keep)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('ledger'),
    })
    expect([...(await w.sql`select customer from ledger`)]).toEqual([{ customer: drop.id }])
    expect((await merge(asPlain, await gym.add({ name: 'Ann' }), keep)).outcome).toBe(200)
  })

  test.each([
    ['its own key to the record', `customer ${KEY}`, ''],
    ['no key to the record', 'customer uuid', ''],
    ['both', `customer ${KEY}`, 'on update cascade'],
    ['a key that follows updates', 'customer uuid', 'on update cascade'],
  ])('not a table that is tied to another by the customer, with %s', async (_, column, action) => {
    await w.alter(
      `create table entry (pass int, ${column}); create table pass (id int, customer ${KEY}, unique (id, customer));
      alter table entry add foreign key (pass, customer) references pass (id, customer) ${action}`,
      'drop table entry, pass',
    )
    const [gym, keep, drop] = await twoRecords()
    await w.sql`insert into pass values (1, ${drop.id})`
    await w.sql`insert into entry values (1, ${drop.id})`
    expect((await merge(gym, drop, keep)).outcome).toBe(200)
    expect([...(await w.sql`select customer from pass union select customer from entry`)]).toEqual([
      { customer: keep.id },
    ])
  })

  test('rows that hold a key which would change', async () => {
    await w.alter(
      `alter table companies.company_customer add card int unique;
      create table stamp (card int references companies.company_customer (card) on update set null)`,
      'drop table stamp; alter table companies.company_customer drop card',
    )
    const [gym, keep, drop] = await twoRecords()
    for (const [card, { id }] of [keep, drop].entries())
      await w.sql`update companies.company_customer set card = ${card} where id = ${id}`
    await w.sql`insert into stamp values (0), (1)`
    expect((await merge(gym, drop, keep, { card: 'drop' })).body.detail).toContain('stamp')
    expect((await merge(gym, drop, keep, { card: 'keep' })).body.moved).toBe(1)
  })

  test("not a deferred key that the app's own transaction has yet to meet", async () => {
    await w.alter(`create table note (customer ${KEY} deferrable initially deferred)`, 'drop table note')
    const [[gym, keep, drop], db] = [await twoRecords(), drizzle(w.env.DATABASE_URL)]
    onTestFinished(() => db.$client.end())
    await db.transaction(async (tx) => {
      await tx.execute(`insert into note values ('${drop.id}'), ('${gym.id}')`)
      await libraryOf(w).customers.merge({ companyId: gym.id, keep: keep.id, drop: drop.id }, { tx })
      await tx.execute(`delete from note where customer = '${gym.id}'`)
    })
    expect(await gym.people()).toHaveLength(1)
  })

  test("a deferred key, before the app's commit", async () => {
    await w.alter(
      `create table wallet (customer ${KEY}, unique (customer) deferrable initially deferred)`,
      'drop table wallet',
    )
    const [[gym, keep, drop], db] = [await twoRecords(), drizzle(w.env.DATABASE_URL)]
    onTestFinished(() => db.$client.end())
    const spare = await gym.add({ name: 'Ann' })
    await w.sql`insert into wallet values (${keep.id}), (${drop.id})`
    await db.transaction(async (tx) => {
      const merging = ({ id }) =>
        libraryOf(w).customers.merge({ companyId: gym.id, keep: keep.id, drop: id }, { tx })
      await expect(merging(drop)).rejects.toMatchObject({
        status: 409,
        message: expect.stringContaining('wallet'),
      })
      await merging(spare)
      // The key is still deferred.
      await tx.execute(`insert into wallet values ('${keep.id}')`)
      await tx.execute(`delete from wallet where customer = '${keep.id}'`)
    })
    expect(await gym.people()).toHaveLength(2)
  })
})

describe('a merge makes no link', () => {
  test.each(['kept', 'dropped'])('that staff undid on the %s record', async (which) => {
    const gym = await w.company()
    const first = await linkedRecord(gym, { name: 'Pat Doe' })
    await gym.owner.delete(`${gym.path}/customers/${first.id}/link`)
    const second = await deskOf(w)(gym, first.person)
    const [drop, keep] = which === 'kept' ? [second, first] : [first, second]
    expect([(await merge(gym, drop, keep)).outcome, await gym.linkOf(first)]).toEqual(['409 conflict', null])
  })

  test('to a stranger who claims the email', async () => {
    const [gym, eve] = [await w.company(), await w.signUp('client', { email_confirmed_at: null })]
    const [his, hers] = [await deskOf(w)(gym, eve), await gym.add({ name: 'Ann Lee', email: eve.user.email })]
    expect([(await merge(gym, hers, his)).outcome, (await merge(gym, his, hers)).outcome]).toEqual(
      Array(2).fill('409 conflict'),
    )
  })

  test.each(['kept', 'dropped'])(
    'that rests on a mistyped email of the %s record, which it discards',
    async (which) => {
      const gym = await w.company()
      const [mistyped, right] = [
        await linkedRecord(gym, { name: 'Pat Doe' }),
        await gym.add({ name: 'Pat Doe', email: address() }),
      ]
      const { body } = await (which === 'kept'
        ? merge(gym, right, mistyped, { email: 'drop' })
        : merge(gym, mistyped, right))
      expect(body).toMatchObject({
        email: right.email,
        userId: null,
        discarded: expect.arrayContaining(['userId']),
      })
      expect((await mistyped.person.get('/me/customers')).body.items).toEqual([])
      await gym.owner.patch(`${gym.path}/customers/${body.id}`, { status: 'banned' })
      expect(await deskOf(w)(gym, mistyped.person)).toMatchObject({ status: 'active' })
    },
  )

  test("by the dropped record's claim code", async () => {
    const [gym, keep, drop] = await twoRecords()
    const { code } = (await gym.owner.post(`${gym.path}/customers/${drop.id}/claim`)).body
    await merge(gym, drop, keep)
    expect((await (await w.signUp('client')).post('/me/customers/claim', { code })).outcome).toBe(
      '404 not_found',
    )
  })
})

describe('after a merge', () => {
  test('each dropped id leads to the kept record, but only for reading and in its company', async () => {
    const [gym, keep, middle] = await twoRecords()
    const first = await gym.add({ name: 'Ann' })
    await merge(gym, first, middle)
    await merge(gym, middle, keep)
    const other = await w.company()
    for (const { id } of [first, middle]) {
      expect((await gym.owner.get(`${gym.path}/customers/${id}`)).body.id).toBe(keep.id)
      expect((await gym.owner.delete(`${gym.path}/customers/${id}`)).outcome).toBe('404 not_found')
      expect((await other.owner.get(`${other.path}/customers/${id}`)).outcome).toBe('404 not_found')
    }
  })

  test.each([{}, { email: 'drop', phone: 'drop' }])(
    'a ban covers both emails and phones, with the choice %j',
    async (choose) => {
      const [gym, keep, drop] = await twoRecords(
        { email: address(), phone: '0151 111 2222' },
        { email: address(), phone: '0151 333 4444', status: 'banned' },
      )
      await merge(gym, drop, keep, choose)
      for (const { email, phone } of [keep, drop]) {
        for (const guest of [{ email }, { email: address(), phone }])
          expect(await refusalOf(libraryOf(w).customers.ensure({ companyId: gym.id, ...guest }))).toBe(
            '403 customer_banned',
          )
        expect(await deskOf(w)(gym, await w.signUp('client', { email }))).toBe('403 customer_banned')
      }
    },
  )

  test.each([
    [0, {}],
    [20, {}],
    [0, { name: 'drop', email: 'drop' }],
  ])('an earlier export changes nothing, beside %i others, with the choice %j', async (others, choose) => {
    const [gym, keep, drop] = await twoRecords(
      { email: address() },
      { name: 'Annie Ek', email: address(), phone: '555' },
    )
    const { bytes } = await gym.owner.get(`${gym.path}/customers/export`)
    await w.sql`insert into companies.company_customer (company_id, name) select ${gym.id}, 'Filler' from generate_series(1, ${others}::int)`
    await merge(gym, drop, keep, choose)
    for (const file of [bytes, `name,email\n${keep.name},${keep.email}\n${drop.name},${drop.email}`])
      expect((await gym.import(file)).body).toMatchObject({ created: 0, updated: 0, unchanged: 2 })
  })

  test.each(
    [
      ['Ann Lee,a@x.io,0151 111 2222', 'Annie Lee,a@x.io,0170 333 4444'],
      ['Ann Lee,,0151 111 2222', 'Annie Lee,,0151 111 2222'],
      ['Ann Lee,a@x.io,0151 111 2222', 'Annie Lee,,+49 151 111 2222'],
      ['Ann Lee,,0151 111 2222', 'Ann Lee,,0170 333 4444'],
      ['Ann Lee,a@x.io,', 'Ann Lee,b@x.io,'],
    ].flatMap((rows) => [0, 20].map((others) => [...rows, others])),
  )('the rows %s and %s stay merged, beside %i others', async (kept, dropped, others) => {
    const [gym, file] = [await w.company(), (...rows) => ['name,email,phone', ...rows].join('\n')]
    await gym.import(file(kept, dropped))
    const [keep, drop] = (await gym.owner.get(`${gym.path}/customers`)).body.items
    await w.sql`insert into companies.company_customer (company_id, name) select ${gym.id}, 'Filler' from generate_series(1, ${others}::int)`
    await merge(gym, drop, keep)
    for (const rows of [[kept, dropped], [dropped]])
      expect((await gym.import(file(...rows))).body).toMatchObject({ created: 0, updated: 0, errors: [] })
  })

  test('the shorter name that it discarded does not come back', async () => {
    const email = address()
    const [gym, keep, drop] = await twoRecords({ email }, { name: 'Ann Marie Lee', email })
    const { bytes } = await gym.owner.get(`${gym.path}/customers/export`)
    await merge(gym, drop, keep, { name: 'drop' })
    for (const file of [bytes, `name,email\nAnn Lee,${email}\nAnn Marie Lee,${email}`])
      expect((await gym.import(file)).body).toMatchObject({ created: 0, updated: 0, unchanged: 2 })
  })

  test('a guest finds the kept record by the dropped name and email, but not by that email alone', async () => {
    const [gym, keep, drop] = await twoRecords({ email: address() }, { name: 'Annie Lee', email: address() })
    await merge(gym, drop, keep)
    const ensure = (name) => libraryOf(w).customers.ensure({ companyId: gym.id, email: drop.email, name })
    expect([(await ensure('Annie Lee')).customer.id, (await ensure()).created]).toEqual([keep.id, true])
  })
})
