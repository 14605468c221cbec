import { readFileSync } from 'node:fs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { runChores } from '../../src/core/schedule.ts'
import { migrate } from '../../src/platform/node/migrate.ts'
import { cli } from '../support/commands.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { callerAt, request } from '../support/http.ts'
import { scenarios } from '../support/scenarios.ts'
import { ownWorld, useWorld } from '../support/world.ts'

const existing = readFileSync('test/fixtures/existing-schema.sql', 'utf8')
const page = readFileSync('docs/adopt.md', 'utf8')
const sampleSql = (name) => new RegExp(`(?<=\`\`\`sql\n)-- ${name}[^\`]*`).exec(page)[0]

/** The same, as other teams would have written it. */
const differing = `${existing
  .replace(
    'create extension if not exists pg_trgm;',
    'create schema extensions; create extension pg_trgm schema extensions;',
  )
  .replace('gin_trgm_ops', 'extensions.gin_trgm_ops')
  .replaceAll('timestamptz', 'timestamp(3)')
  .replaceAll(' on delete cascade,', ',')
  .replace(
    'full_name text',
    'full_name varchar(40), created_at timestamp default now(), banned_until timestamp, tier int not null default 1',
  )
  .replaceAll('email text', 'email varchar(255)')
  .replace(/scope text.*/, 'scope public.side')
  .replace("status text not null default 'active'", 'status public.state not null')
  .replace('links jsonb', 'links json')
  .replace(
    /^/,
    "create type side as enum ('business', 'client'); create type state as enum ('active', 'lead');",
  )}
  create index users_created_idx on users.user_profile (locale);
  create index ledger_entry_key on users.users (phone);
  create view public.people as select * from users.users;
  do $$ begin execute format('alter database %I set timezone = ''Asia/Kolkata''', current_database()); end $$;`

async function prepare(schema) {
  const DATABASE_URL = await createDatabase()
  const setup = openDatabase(DATABASE_URL)
  await setup
    .unsafe(schema)
    .simple()
    .finally(() => setup.end())
  return DATABASE_URL
}

async function platform(schema = existing, settings = {}) {
  const w = await ownWorld()
  const DATABASE_URL = await prepare(schema)
  const sql = openDatabase(DATABASE_URL)
  onTestFinished(() => sql.end())
  const env = { ...w.env, DATABASE_URL, ...settings }
  const shape = async () =>
    [
      ...(await sql`
      select concat_ws(' ', table_schema, table_name, column_name, udt_name, is_nullable) from information_schema.columns
      where table_schema in ('users', 'companies', 'auth_sync')
      union all select indexdef from pg_indexes where schemaname in ('users', 'companies')
      union all select pg_get_constraintdef(oid) from pg_constraint where connamespace::regnamespace::text in ('users', 'companies')
      order by 1`.values()),
    ].flat()
  return {
    w,
    sql,
    env,
    shape,
    run: (...args) => cli(args, env),
    start: (more) => w.another({ DATABASE_URL, ...settings, ...more }),
  }
}

test.each([
  ['the existing schema', existing],
  ['one with ordinary differences', differing],
])("the page's commands take %s to a linked customer and a completed deletion", async (_, schema) => {
  const { w, sql, shape, run, start } = await platform(schema)
  const [owner, ann, ghost] = [
    w.business.addUser(),
    w.client.addUser(),
    { id: crypto.randomUUID(), email: 'ghost@example.com' },
  ]
  for (const [{ id, email }, scope] of [
    [owner, 'business'],
    [ann, null],
    [ghost, 'client'],
  ]) {
    await sql`insert into users.users (id, email, scope) values (${id}, ${email}, ${scope})`
  }
  await sql`insert into users.users (id, email, scope) values (${w.client.addUser().id}, '', 'client')`
  const [company] = await sql`insert into companies.company (name) values ('Gym') returning id`
  await sql`insert into companies.company_member (company_id, user_id, role) values (${company.id}, ${owner.id}, 'owner')`
  const [record] = await sql`
    insert into companies.company_customer (company_id, name, email, status) values (${company.id}, 'Ann Lee', ${ann.email}, 'active') returning id`
  await sql`insert into booking (customer_id) values (${record.id})`
  await sql`insert into device_token values ('phone', ${ann.id})`
  await sql`insert into users.user_profile (user_id, locale) values (${ann.id}, 'de')`

  const [preview, adopt, sync] = page
    .match(/(?<=^npx auth-sync )[^#\n]+/gm)
    .map((line) => line.trim().split(' '))
  const before = await shape()
  const previewed = await run(...preview)
  expect(previewed).toEqual({
    code: 0,
    output: expect.stringContaining('1 of the 4 rows in users.users are unknown'),
  })
  expect(previewed.output).toMatch(/-- REWRITES companies.company_customer.*\nALTER TABLE .*email_key/)
  expect(previewed.output).not.toMatch(/\b(DROP|RENAME) |ALTER COLUMN \S+ TYPE/)
  expect(await shape()).toEqual(before)

  expect(await run(...adopt)).toEqual({ code: 0, output: expect.stringContaining('Adopted') })
  const after = await shape()
  expect(after).toEqual(expect.arrayContaining(before))
  expect([(await run(...adopt)).output, await shape()]).toEqual(['The database is up to date.\n', after])
  expect(await run(...sync)).toEqual({
    code: 1,
    output: expect.stringContaining('1 row(s) are unknown'),
  })

  const service = await start()
  const as = async (scope, user) => service.as(scope, await w[scope].token(user))
  const [client, staff] = [await as('client', ann), await as('business', owner)]
  expect((await client.get('/me')).body.globalName).toBe('Ann Lee')
  expect((await client.patch('/me/profile', { nickname: 'A' })).body).toMatchObject({
    locale: 'de',
    nickname: 'A',
  })
  const path = `/companies/${company.id}`
  expect((await staff.get(`${path}/customers`)).body.items).toMatchObject([{ userId: ann.id }])
  expect((await staff.delete(`${path}/customers/${record.id}`)).body).toMatchObject({
    code: 'conflict',
    detail: expect.stringContaining('public.booking'),
  })

  for (const person of [client, staff]) expect((await person.delete('/me')).outcome).toBe(204)
  expect(
    await sql`select from users.users where id in (${ann.id}, ${owner.id}) union all select from device_token`,
  ).toHaveLength(0)
  expect(
    await sql`select from booking union all select from users.users where id = ${ghost.id}`,
  ).toHaveLength(2)
  await reconcile(service.services, { force: true })
  expect(await sql`select from users.users where id = ${ghost.id}`).toHaveLength(0)
})

describe('on an adopted database with ordinary differences', () => {
  const w = useWorld({}, undefined, async () => {
    const DATABASE_URL = await prepare(differing)
    expect((await cli(['adopt'], { DATABASE_URL })).code).toBe(0)
    return DATABASE_URL
  })
  scenarios(w)

  test('a role that the enum lacked, paging, search and the deletion of a company work', async () => {
    const company = await w.company()
    const viewer = await company.hire('viewer')
    await viewer.patch('/me', { globalName: 'Johnathan Smithers' })
    await viewer.patch('/me/public-profile', { links: [{ url: 'https://example.com' }] })
    expect((await viewer.get('/profiles?search=smihters')).body.items).toMatchObject([
      { links: [{ url: 'https://example.com' }] },
    ])
    for (const name of ['A', 'B']) await company.add({ name, status: 'inactive' })
    const { nextCursor } = (await viewer.get(`${company.path}/customers?limit=1`)).body
    expect((await viewer.get(`${company.path}/customers?cursor=${nextCursor}`)).body.items).toMatchObject([
      { name: 'B' },
    ])
    expect((await company.owner.delete(company.path)).outcome).toBe(204)
  })

  test('times without a zone are right in a database that is not in UTC', async () => {
    const ann = await w.signUp('client', { created_at: '2026-03-01T10:00:00.000Z' })
    await w.hooks.client.inserted(ann.user)
    for (const { body } of [await ann.get('/me'), await w.admin.get(`/users/${ann.id}`)])
      expect(body.createdAt).toBe(ann.user.created_at)
    await w.change(ann, { banned_until: new Date(w.now() + 60_000).toISOString() })
    expect((await ann.get('/me')).outcome).toBe('403 user_banned')
  })

  test('a name too long for its column fails no sign-in', async () => {
    const ann = await w.signUp('client', { user_metadata: { name: 'x'.repeat(99) } })
    expect((await ann.get('/me')).body.globalName).toBe('x'.repeat(40))
    expect((await ann.patch('/me', { globalName: 'y'.repeat(99) })).outcome).toBe('400 invalid_request')
  })

  test("a row that the app marks as deleted is not removed, and the app's new required column is named", async () => {
    const ann = await w.signUp('business')
    await ann.get('/me')
    await w.sql`alter table companies.company add region text default ''`
    await w.sql`alter table companies.company alter region set not null, alter region drop default`
    expect((await ann.post('/companies', { name: 'Gym' })).body.detail).toContain(
      'region of companies.company',
    )
    await w.sql`update users.users set deleted_at = now() where id = ${ann.id}`
    await runChores(w.services)
    expect(await w.row(ann.id)).toBeDefined()
  })
})

test('what cannot work is all named at once, and nothing changes', async () => {
  const { sql, shape, run } = await platform(`${existing}
    alter table users.users add tenant int not null default 1, add deleted_at timestamptz, add unique (email), alter phone set not null;
    insert into users.users (id, email, phone, deleted_at) values (gen_random_uuid(), '', '', now());
    alter table users.users alter tenant drop default;
    alter table users.user_public_profile drop specializations, add specializations int;
    alter table companies.company_member drop role;`)
  await sql`with c as (insert into companies.company (name) values ('A') returning id)
    insert into companies.company_member (company_id, user_id) select c.id, u.id from c, users.users u, generate_series(1, 2)`
  const before = await shape()
  const { code, output } = await run('adopt')
  for (const told of [
    /users.users.tenant is NOT NULL.*default/,
    /users.users.email is unique.*Drop users_email_key/,
    /users.users.phone must allow null.*drop not null/,
    /users.users.deleted_at is set in some rows.*Rename/,
    /user_public_profile.specializations is integer/,
    /company_member.role is missing/,
    /company_member \(company_id, user_id\) must be unique/,
  ]) {
    expect(output).toMatch(told)
  }
  expect([code, await shape()]).toEqual([1, before])
})

test('a busy table makes it give up with nothing changed', async () => {
  const { sql, shape, run } = await platform()
  const before = await shape()
  await sql.begin(async (tx) => {
    await tx`select from users.users`
    expect(await run('adopt')).toEqual({ code: 1, output: expect.stringContaining('Try again') })
  })
  expect(await shape()).toEqual(before)
})

test('the other commands point to adopt, and the service is not ready', async () => {
  const { run, start } = await platform()
  for (const command of ['migrate', 'serve', 'doctor']) {
    expect(await run(command)).toEqual({ code: 1, output: expect.stringContaining('auth-sync adopt') })
  }
  const { url } = await start()
  expect((await request(`${url}/readyz`)).body).toMatchObject({
    status: 503,
    detail: expect.stringContaining('adopt'),
  })
  await run('adopt')
  expect((await request(`${url}/readyz`)).status).toBe(200)
})

test('a feature that is off asks nothing of its tables, until it is turned on', async () => {
  const odd = `${existing} alter table companies.company_member drop role, drop is_active; create table companies.company_invitation (code int not null);`
  const { w, sql, env, shape, run, start } = await platform(odd, { FEATURES: 'me,profiles' })
  const members = async () => (await shape()).filter((line) => /company_(member|invitation)/.test(line))
  const before = await members()
  expect([(await run('adopt')).code, await members()]).toEqual([0, before])

  const { url } = await start()
  const user = w.business.addUser()
  const ann = { id: user.id, ...callerAt(`${url}/api/business`, await w.business.token(user)) }
  for (const path of ['/me/export', `/profiles/${ann.id}`]) expect((await ann.get(path)).outcome).toBe(200)
  await sql`with c as (insert into companies.company (name) values ('A') returning id) insert into companies.company_member (company_id, user_id) select id, ${ann.id} from c`
  expect((await ann.delete('/me')).outcome).toBe(204)
  expect(await sql`select from users.users`).toHaveLength(0)

  const all = { ...env, FEATURES: '' }
  expect((await cli(['serve'], all)).output).toMatch(/company_member.*adopt/)
  await sql`alter table companies.company_member add role text not null; alter table companies.company_invitation add company_id uuid, add email text, add role text, add token_hash text, add invited_by uuid, add expires_at timestamptz, drop code`.simple()
  expect((await cli(['adopt'], all)).code).toBe(0)
  const owner = (await start({ FEATURES: '' })).as('business', await w.business.token(w.business.addUser()))
  const { id } = (await owner.post('/companies', { name: 'Gym' })).body
  expect((await owner.post(`/companies/${id}/invitations`, { email: 'a@example.com' })).outcome).toBe(201)
})

test.each(['(user_id) where user_id is not null', '(company_id, user_id)'])(
  "the app's index on %s stays, although we once had one of its name",
  async (keys) => {
    const { sql, run } = await platform(existing)
    await sql.unsafe(`create index company_customer_user_idx on companies.company_customer ${keys}`)
    await run('adopt')
    const names = await sql`select indexname from pg_indexes where tablename = 'company_customer'`.values()
    expect(names.flat()).toEqual(
      expect.arrayContaining(['company_customer_user_idx', 'company_customer_link_idx']),
    )
  },
)

test.each([
  ['adopted', existing],
  ['fresh', 'select'],
])('a later migration applies to a database that is %s', async (_, schema) => {
  const { sql, env, shape, run, start } = await platform(schema)
  await run('adopt')
  const whole = await shape()
  await sql`drop table companies.claim_code, companies.claim_miss; alter table users.users drop auth_name, drop auth_avatar;
    drop index companies.company_invitation_address_idx;
    delete from auth_sync.migration where written_at in (select (array_agg(written_at order by written_at))[n] from auth_sync.migration, unnest('{3,6}'::int[]) as n group by n)`.simple()
  const { url } = await start()
  expect((await request(`${url}/readyz`)).status).toBe(503)
  // In an adopted database, a key that is added to an existing table is not checked against its rows.
  const anyKeys = (lines) => lines.map((line) => line.replace(' NOT VALID', ''))
  expect([await migrate(env.DATABASE_URL), anyKeys(await shape())]).toEqual([2, anyKeys(whole)])
  expect((await request(`${url}/readyz`)).status).toBe(200)
})

test("the app's grants stay, and the tables that we add are closed to Supabase's API roles", async () => {
  const { sql, run } = await platform(`${readFileSync('dev/stand-ins/extensions.sql', 'utf8')} ${existing}
    grant usage on schema users to anon; grant select on users.user_profile to anon; alter default privileges grant all on tables to anon;`)
  await run('adopt')
  expect([
    ...(await sql`select has_schema_privilege('anon', 'users', 'usage'), has_table_privilege('anon', 'users.user_profile', 'select'), has_table_privilege('anon', 'users.balance', 'select')`.values()),
  ]).toEqual([[true, true, false]])
})

test('a fresh database migrates and searches with pg_trgm off the search path', async () => {
  const { env, start } = await platform(
    'create schema extensions; create extension pg_trgm schema extensions',
  )
  await migrate(env.DATABASE_URL)
  const ann = await (await start()).signUp('business', { user_metadata: { name: 'Johnathan Smithers' } })
  expect((await ann.get('/profiles?search=smihters')).body.items).toHaveLength(1)
})

test("the page's recipe keeps public.users in step, and brings its customers over", async () => {
  const { w, sql, run, start } = await platform(`
    create table public.users (id uuid primary key, email text, name text);
    create table public.companies (id uuid primary key default gen_random_uuid(), name text);
    create table public.customers (id uuid primary key default gen_random_uuid(), company_id uuid, user_id uuid, name text, email text, phone text);
    create table public.orders (user_id uuid references public.users)`)
  const [ann, bo] = [w.client.addUser({ user_metadata: { name: 'From Auth' } }), w.client.addUser()]
  await sql`insert into public.users values (${ann.id}, 'old@example.com', 'Ann Own')`
  await sql`insert into public.orders values (${ann.id})`
  await sql`with c as (insert into public.companies (name) values ('Gym') returning id)
    insert into public.customers (company_id, user_id, name, email) select id, unnest(array[${ann.id}::uuid, null]), unnest('{Ann,Bo}'::text[]), unnest(array[null, ${bo.email}]) from c`
  await run('migrate')
  await sql.unsafe(sampleSql('triggers.sql')).simple()
  await run('reconcile')
  await sql.unsafe(sampleSql('customers.sql')).simple()

  const service = await start()
  const own = async ({ id }) => (await sql`select email, name from public.users where id = ${id}`)[0]
  const callers = [
    service.as('client', await w.client.token(ann)),
    service.as('client', await w.client.token(bo)),
  ]
  for (const caller of callers) expect((await caller.get('/me/customers')).body.items).toHaveLength(1)
  expect([await own(ann), await own(bo)]).toEqual([
    { email: ann.email, name: 'Ann Own' },
    { email: bo.email, name: 'Bo' },
  ])

  await sql`update public.users set name = 'Ann Edited' where id = ${ann.id}`
  await service.as('client', await w.client.token(ann)).get('/me')
  await service.change({ scope: 'client', user: ann }, { email: 'new@example.com' })
  expect(await own(ann)).toEqual({ email: 'new@example.com', name: 'Ann Edited' })

  const cy = await service.signUp('client')
  await sql`insert into public.users values (${cy.id}, null, 'Cy Own')`
  await sql`insert into companies.company_customer (company_id, email) select id, ${cy.user.email} from companies.company`
  expect([(await cy.get('/me')).body.globalName, (await own(cy)).name]).toEqual(['Cy Own', 'Cy Own'])

  for (const caller of callers) await caller.delete('/me')
  expect([await own(ann), await own(bo)]).toEqual([{ email: null, name: null }, undefined])
})

test("the dry runs count the values that Auth's will replace, and the app's other values stay", async () => {
  const { w, sql, run, start } = await platform(
    existing.replace('full_name text', 'full_name text, banned_until timestamptz, ban_reason text'),
  )
  const users = Array.from({ length: 90 }, (_, n) => w.client.addUser({ phone: n < 3 ? `4915100${n}` : '' }))
  const rows = users.map(({ id, email }, n) => ({
    id,
    email: n < 2 ? 'old@example.com' : email,
    phone: `+49 ${n}`,
  }))
  await sql`insert into users.users ${sql(rows)}`
  await sql`update users.users set banned_until = 'infinity', ban_reason = 'Chargeback' where id = ${users[9].id}`

  expect((await run('adopt', '--dry-run')).output).toContain('will be replaced: 2 in email, 3 in phone.')
  await run('adopt')
  expect((await run('reconcile', '--dry-run')).output).toContain(
    'replaced or cleared: 2 in email, 3 in phone.',
  )

  const service = await start()
  const me = async (n) => service.as('client', await w.client.token(users[n])).get('/me')
  expect((await me(10)).body.phone).toBe('+49 10')
  expect((await run('reconcile')).code).toBe(0)
  expect(await sql`select from users.users where phone like '+49 %'`).toHaveLength(87)
  expect([(await me(9)).outcome, (await service.admin.get(`/users/${users[9].id}`)).body.banReason]).toEqual([
    '403 user_banned',
    'Chargeback',
  ])

  users[0].phone = ''
  expect((await run('reconcile', '--dry-run')).output).toContain('replaced or cleared: 1 in phone.')
  await run('reconcile')
  expect((await me(0)).body.phone).toBeNull()
})
