import { describe, expect, test, vi } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { cli } from '../support/commands.ts'
import { FOR_LONG } from '../support/dates.ts'
import { heartbeat } from '../support/heartbeat.ts'
import { address, ownWorld, times, useWorld } from '../support/world.ts'

// The app writes to our tables too, and has triggers, keys and policies on them.

const w = useWorld()
const me = async (person) => (await person.get('/me')).outcome
const signInAgain = async ({ user }) => w.as('client', await w.client.token(user))
const set = ({ id }, values) => w.sql`update users.users set ${w.sql(values)} where id = ${id}`
const pendingOf = ({ id }) => w.sql`select kind, cause from auth_sync.pending where id = ${id}`

async function known(fields, scope = 'client') {
  const person = await w.signUp(scope, fields)
  await w.hooks[scope].inserted(person.user)
  expect(await me(person)).toBe(200)
  return person
}

const trigger = (definition, body) =>
  w.alter(
    `create function public.apps_trigger() returns trigger language plpgsql as $$ begin ${body}; end $$;
     create ${definition.replace('trigger', 'trigger apps_trigger')} execute function public.apps_trigger()`,
    'drop function public.apps_trigger cascade',
  )

const everyKindOfFact = async (person) => {
  w.advance(1000)
  await w.as('client', await w.client.refresh(person.user, person.token)).get('/me')
  await (await signInAgain(person)).get('/me')
  await w.change(person, { user_metadata: { name: 'Other' } })
  await reconcile(w.services)
}

describe('a value that Auth does not have', () => {
  test.each([
    ['phone', '+4915100', {}],
    ['email', 'own@example.com', { email: '', email_confirmed_at: null, phone: '4915112345' }],
    ['phone_confirmed_at', new Date(0), {}],
    ['providers', ['legacy'], { app_metadata: { providers: [] } }],
    ['banned_until', new Date(FOR_LONG), {}],
    ['banned_until', new Date(FOR_LONG), { banned_until: '2020-01-01T00:00:00Z' }],
    ['ban_reason', 'Chargeback', {}],
  ])("stays if it is the app's %s (%#)", async (column, value, fields) => {
    const ann = await known(fields)
    await set(ann, { [column]: value })
    await everyKindOfFact(ann)
    expect((await w.row(ann.id))[column]).toEqual(value)
  })

  test.each([
    ['before', "new.phone := '+' || new.phone; return new"],
    [
      'after',
      "update users.users set phone = '+' || phone where id = new.id and phone !~ '^[+]'; return null",
    ],
  ])('goes if we copied it, even as a trigger rewrote it %s the write', async (when, body) => {
    await trigger(`trigger ${when} insert or update of phone on users.users for each row`, body)
    const ann = await known({ phone: '4915112345' })
    expect((await w.row(ann.id)).phone).toBe('+4915112345')
    await w.change(ann, { phone: '' })
    expect((await w.row(ann.id)).phone).toBeNull()
  })

  test('stays if the app wrote it over our copy, and gives way when Auth has one again', async () => {
    const ann = await known({ phone: '4915112345' })
    await set(ann, { phone: '+4915100' })
    await w.change(ann, { phone: '' })
    expect((await w.row(ann.id)).phone).toBe('+4915100')
    await w.change(ann, { phone: '4915167890' })
    expect((await w.row(ann.id)).phone).toBe('4915167890')
  })

  test("does not make the heartbeat's checksums differ", async () => {
    const own = await ownWorld()
    const ann = await own.signUp('client')
    await own.hooks.client.inserted(ann.user)
    async function differences() {
      await own.hooks.client.deliver(heartbeat())
      return (await own.sql`select differences from auth_sync.heartbeat`)[0].differences
    }
    const before = await differences()
    await own.sql`update users.users set phone = '+4915100', banned_until = 'infinity', phone_confirmed_at = now()`
    expect(await differences()).toEqual(before)
    await own.sql`update users.users set email = 'other@example.com'`
    expect(await differences()).not.toEqual(before)
  })
})

test("the app's ban refuses the user until the app or an operator lifts it", async () => {
  const ann = await known()
  await w.sql`update users.users set banned_until = 'infinity', ban_reason = 'Chargeback' where id = ${ann.id}`
  await reconcile(w.services)
  expect(await me(ann)).toBe('403 user_banned')
  expect((await w.admin.delete(`/users/${ann.id}/ban`)).body.status).toBe('active')
  expect([await me(ann), await w.eventsOf(ann.id)]).toEqual([200, expect.arrayContaining(['user.unbanned'])])
})

describe("the app's ban", () => {
  const until = (millis) => new Date(Date.now() + millis)
  const [YEAR, reason] = [365 * 86_400_000, 'Chargeback']

  test.each(['before', 'after'])("outlasts a shorter one of Auth's that comes %s it", async (when) => {
    const [ann, ban] = [await known(), { banned_until: until(YEAR), ban_reason: reason }]
    const ends = until(700)
    if (when === 'after') await set(ann, ban)
    await w.change(ann, { banned_until: ends.toISOString() })
    await set(ann, when === 'before' ? ban : { ban_reason: reason })
    await w.change(ann, {})
    await sleep(ends - Date.now() + 10)
    expect(await me(ann)).toBe('403 user_banned')
    await reconcile(w.services)
    expect(await w.row(ann.id)).toMatchObject(ban)
  })

  test("returns with its reason when an operator's longer one is lifted in Auth", async () => {
    const [ann, ban] = [await known(), { banned_until: until(YEAR), ban_reason: reason }]
    await set(ann, ban)
    for (const reason of ['Spam', 'More spam']) await w.admin.put(`/users/${ann.id}/ban`, { reason })
    expect(await w.row(ann.id)).toMatchObject({
      banned_until: new Date(ann.user.banned_until),
      ban_reason: 'More spam',
    })
    await w.change(ann, { banned_until: undefined })
    expect([await me(ann), await w.row(ann.id)]).toMatchObject(['403 user_banned', ban])
    expect(await w.eventsOf(ann.id)).not.toContain('user.unbanned')
  })

  test("goes with Auth's if an operator lifts the ban", async () => {
    const ann = await known()
    await set(ann, { banned_until: until(YEAR) })
    await w.change(ann, { banned_until: FOR_LONG })
    await w.admin.delete(`/users/${ann.id}/ban`)
    await reconcile(w.services)
    const unbans = (await w.eventsOf(ann.id)).filter((type) => type === 'user.unbanned')
    expect([await me(ann), unbans.length]).toEqual([200, 1])
  })
})

test.each([
  ["new.phone := '+' || new.phone", 'phone'],
  ['new.phone := null', 'phone'],
  ['new.email := upper(new.email)', 'email'],
  ["new.providers := new.providers || '{own}'", 'providers'],
  ["new.email_confirmed_at := date_trunc('day', new.email_confirmed_at)", 'email_confirmed_at'],
])('a trigger that does "%s" causes no event and no difference in the heartbeat', async (body, column) => {
  const ann = await w.signUp('client', { phone: '4915112345' })
  async function differences() {
    await w.hooks.client.deliver(heartbeat())
    return (await w.sql`select differences from auth_sync.heartbeat`)[0].differences
  }
  await reconcile(w.services)
  const unaltered = await differences()
  await w.sql`delete from users.users where id = ${ann.id}`
  await trigger(
    `trigger before insert or update of ${column} on users.users for each row`,
    `${body}; return new`,
  )
  await w.change(ann, { user_metadata: { name: 'Other' } })
  await everyKindOfFact(ann)
  expect([await w.eventsOf(ann.id), await differences()]).toEqual([
    expect.not.arrayContaining(['user.updated']),
    unaltered,
  ])
})

describe('a row on which the app sets deleted_at', () => {
  test('keeps its values at the next sign-in', async () => {
    const ann = await known()
    const values = { full_name: 'Ann Lee', phone: '+4915100', avatar_url: 'https://example.com/ann.png' }
    await set(ann, { ...values, deleted_at: new Date() })
    await everyKindOfFact(ann)
    expect(await w.row(ann.id)).toMatchObject({ ...values, login_count: 2, deleted_at: null })
    expect((await w.eventsOf(ann.id)).filter((type) => type === 'user.created')).toHaveLength(1)
  })

  test('fails no request of a known token, and is not taken for erased after a false deletion', async () => {
    const ann = await known({ user_metadata: { name: 'Ann' } })
    await set(ann, { deleted_at: new Date() })
    expect((await ann.patch('/me', { globalName: 'Ann Lee' })).outcome).toBe(200)
    await set(ann, { deleted_at: new Date() })
    w.client.fault = (call) => call.includes('/admin/') && 503
    await w.hooks.client.deleted(ann.user, w.now() + 2000)
    w.client.fault = undefined
    await w.chores()
    expect((await ann.get('/me')).body.globalName).toBe('Ann Lee')
  })

  test.each(['a webhook', 'reconcile'])(
    'is erased with its event when %s finds the user gone',
    async (by) => {
      const ann = await known()
      await set(ann, { deleted_at: new Date() })
      w.client.users.delete(ann.id)
      await (by === 'reconcile' ? reconcile(w.services) : w.remove(ann))
      expect([await w.row(ann.id), (await w.eventsOf(ann.id)).at(-1)]).toEqual([undefined, 'user.deleted'])
    },
  )
})

test("an adopted row keeps the app's values through a deletion that Auth does not confirm", async () => {
  const ann = await w.signUp('client')
  await w.sql`insert into users.users (id, email, phone, banned_until) values (${ann.id}, '', '+4915100', ${FOR_LONG})`
  w.client.fault = (call) => call.includes('/admin/') && 503
  await w.hooks.client.deleted(ann.user, Date.parse(ann.user.created_at))
  w.client.fault = undefined
  await w.chores()
  expect(await w.row(ann.id)).toMatchObject({
    scope: 'client',
    phone: '+4915100',
    banned_until: new Date(FOR_LONG),
  })
})

test.each([["if new.phone is not null then raise 'no'; end if; return new"], ['return null']])(
  'a ban and its lifting are one event each, although a trigger does "%s"',
  async (body) => {
    const ann = await w.signUp('client', { phone: '4915112345' })
    await w.sql`insert into users.users (id, email) values (${ann.id}, '')`
    const undo = await trigger('trigger before update on users.users for each row', body)
    for (const banned_until of [FOR_LONG, undefined]) {
      await w.change(ann, { banned_until })
      for (const _ of [1, 2]) await w.chores()
    }
    await undo()
    await w.chores()
    expect((await w.eventsOf(ann.id)).filter((type) => type.includes('ban'))).toEqual([
      'user.banned',
      'user.unbanned',
    ])
  },
)

test("an operator's reason goes with their ban", async () => {
  const ann = await known()
  await w.admin.put(`/users/${ann.id}/ban`, { reason: 'Spam' })
  await reconcile(w.services)
  expect((await w.row(ann.id)).ban_reason).toBe('Spam')
  await w.change(ann, { banned_until: undefined })
  expect(await w.row(ann.id)).toMatchObject({ banned_until: null, ban_reason: null })
})

test('no fact sets a column that it does not change', async () => {
  const ann = await known({ user_metadata: { name: 'Ann' } })
  await trigger(
    'trigger before update of email, phone, full_name, scope, providers, banned_until, avatar_url, deleted_at on users.users for each row',
    `if new.id = '${ann.id}' then raise 'no'; end if; return new`,
  )
  await everyKindOfFact(ann)
  expect([(await w.row(ann.id)).login_count, await pendingOf(ann)]).toEqual([2, []])
})

test('a first request answers with the row as a trigger left it', async () => {
  await trigger(
    'trigger before insert on users.users for each row',
    "new.full_name := 'By trigger'; return new",
  )
  const ann = await w.signUp('client')
  await (await w.company()).add({ email: ann.user.email })
  expect((await ann.get('/me')).body.globalName).toBe('By trigger')
  expect((await w.row(ann.id)).full_name).toBe('By trigger')
})

test('a name that is added to a linked record shows at the next request', async () => {
  const [company, email] = [await w.company(), address()]
  const record = await company.add({ email })
  const ann = await known({ email })
  await ann.get('/me')
  await company.owner.patch(`${company.path}/customers/${record.id}`, { name: 'Ann Lee' })
  expect((await ann.get('/me')).body.globalName).toBe('Ann Lee')
})

describe.each(['P0001', 'U0001', 'XX000', '08006', '57P01', '40001', '55P03', '42P01', '28000'])(
  'a trigger that raises %s',
  (sqlstate) => {
    const body = `raise 'no %', coalesce(new.email, old.email) using errcode = '${sqlstate}'`
    const cause = `apps_trigger() raised an error (${sqlstate})`

    test('on a deletion leaves a blank row, the event and a finding', async () => {
      const ann = await known()
      const undo = await trigger('trigger before delete on users.users for each row', body)
      expect((await w.remove(ann)).outcome).toBe(200)
      expect([(await w.row(ann.id)).email, (await w.eventsOf(ann.id)).at(-1)]).toEqual(['', 'user.deleted'])
      expect(await w.findings()).toContain(cause)
      await undo()
      await w.chores()
    })

    test('on a sign-up is named in the answer and the log', async () => {
      await trigger('trigger before insert on users.users for each row', body)
      const { outcome, body: problem } = await (await w.signUp('client')).get('/me')
      expect([outcome, problem.detail, w.logs.at(-1)]).toEqual([
        '500 misconfigured',
        expect.stringContaining(cause),
        expect.stringContaining(cause),
      ])
      expect(w.logs.join()).not.toContain('@example')
    })
  },
)

test.each([
  ["raise 'no' using errcode = 'check_violation'", '409 conflict', 'apps_trigger()'],
  ['insert into public.missing values (1)', '500 misconfigured', 'apps_trigger() raised an error (42P01)'],
  ['return null', '500 misconfigured', 'A trigger on users.users drops new rows'],
])('an insert trigger with "%s" gives %s', async (body, outcome, cause) => {
  await trigger('trigger before insert on users.users for each row', body)
  const ann = await w.signUp('client')
  expect([await me(ann), w.logs.at(-1), await w.eventsOf(ann.id)]).toEqual([
    outcome,
    expect.stringContaining(cause),
    [],
  ])
})

test('a ban under a trigger that skips the update is acknowledged after one call to Auth', async () => {
  const ann = await known()
  const undo = await trigger('trigger before update on users.users for each row', 'return null')
  const calls = w.client.calls.length
  const { outcome } = await w.change(ann, { banned_until: FOR_LONG })
  expect([outcome, await me(ann), w.client.calls.length - calls]).toEqual([200, '403 user_banned', 1])
  await undo()
  await w.chores()
})

test('a trigger that skips an update fails no sign-in, writes no false event, and is reported', async () => {
  const ann = await known()
  const undo = await trigger('trigger before update on users.users for each row', 'return null')
  await w.change(ann, { email: address() })
  expect([await me(await signInAgain(ann)), await w.eventsOf(ann.id)]).toEqual([
    200,
    expect.not.arrayContaining(['user.updated']),
  ])
  expect(await w.findings()).toContain('A trigger on users.users skips the update')
  await undo()
  await w.chores()
  expect((await w.row(ann.id)).email).toBe(ann.user.email)
})

test.each(['return null', 'new.user_id := null; return new'])(
  'a trigger that skips the link with "%s" is reported, and Auth is not asked at each request',
  async (body) => {
    const [company, email] = [await w.company(), address()]
    const record = await company.add({ name: 'Ann', email })
    const undo = await trigger('trigger before update on companies.company_customer for each row', body)
    const ann = await known({ email })
    const calls = w.client.calls.length
    expect([await me(ann), await me(ann), w.client.calls.length]).toEqual([200, 200, calls])
    expect(await w.findings()).toMatch(/records to be linked. A trigger .* skips the link/)
    expect(await w.eventsOf(ann.id)).not.toContain('customer.linked')
    await undo()
    await w.chores()
    expect(await company.linkOf(record)).toBe(ann.id)
  },
)

/** Runs `work` while the app holds a lock. */
const whileLocked = (lock, work) => w.sql.begin((tx) => tx.unsafe(lock).then(work))
const waitingStatements = () =>
  w.sql`select from pg_stat_activity where datname = current_database() and wait_event in ('relation', 'advisory')`

test('a refreshed token is answered while 200 sign-ups wait for an index build', async () => {
  const ann = await known()
  const newcomers = await times(200, () => w.signUp('client'))
  let answered = 0
  const { signUps } = await whileLocked('lock table users.users in share mode', async () => {
    const signUps = times(200, (n) => me(newcomers[n]).finally(() => answered++))
    await vi.waitFor(async () => expect(await waitingStatements()).not.toHaveLength(0), 10_000)
    w.advance(1000)
    expect([await me(w.as('client', await w.client.refresh(ann.user, ann.token))), answered]).toEqual([
      200, 0,
    ])
    return { signUps }
  })
  expect(await signUps).toContain(200)
})

test.each([
  'trigger before update on users.users for each row',
  'trigger after update on users.users for each row',
  'constraint trigger after update on users.users initially deferred for each row',
])('a ban is in force while a slow "%s" runs for that user', async (definition) => {
  const ann = await known()
  const undo = await trigger(
    definition,
    'set local lock_timeout = 0; perform pg_advisory_xact_lock(1); return new',
  )
  const { signIn } = await whileLocked('select pg_advisory_xact_lock(1)', async () => {
    const signIn = me(await signInAgain(ann))
    await vi.waitFor(async () => expect(await waitingStatements()).toHaveLength(1), 10_000)
    expect([(await w.change(ann, { banned_until: FOR_LONG })).outcome, await me(ann)]).toEqual([
      200,
      '403 user_banned',
    ])
    return { signIn }
  })
  expect(await signIn).toBe('403 user_banned')
  await undo()
  await w.chores()
})

describe('an erasure', () => {
  test.each([
    ['client', 'business'],
    ['business', 'client'],
  ])("in the %s project leaves a row with no scope that is the %s project's user", async (scope, other) => {
    const owner = await w.signUp(other)
    const twin = await w.signUp(scope, { id: owner.id })
    await w.sql`insert into users.users (id, email, full_name) values (${owner.id}, ${owner.user.email}, 'Adopted')`

    w[other].fault = (call) => call.includes('/admin/') && 503
    expect((await w.remove(twin)).outcome).toBe(200)
    expect(await w.row(owner.id)).toMatchObject({ full_name: 'Adopted', scope: null })
    w[other].fault = undefined
    await w.chores()
    expect((await owner.get('/me')).body).toMatchObject({ globalName: 'Adopted', scope: other })
    expect([await me(twin), await pendingOf(twin)]).toEqual(['401 user_deleted', []])
  })

  test('removes a row with no scope that neither project has', async () => {
    const ann = await w.signUp('client')
    await w.sql`insert into users.users (id, email) values (${ann.id}, ${ann.user.email})`
    await w.remove(ann)
    expect(await w.row(ann.id)).toBeUndefined()
  })

  test.each([
    ['keeps an invitation to an email that the user never confirmed', null, 1],
    ["revokes an invitation to the user's confirmed email", '2026-01-01T00:00:00Z', 0],
  ])('%s', async (_, email_confirmed_at, left) => {
    const [{ id, owner, path }, bob] = [await w.company(), await known({ email_confirmed_at }, 'business')]
    await owner.post(`${path}/invitations`, { email: bob.user.email })
    await w.remove(bob)
    expect((await owner.get(`${path}/invitations`)).body.items).toHaveLength(left)
    expect(
      await w.sql`select from auth_sync.event where company_id = ${id} and type = 'invitation.revoked'`,
    ).toHaveLength(1 - left)
  })

  test.each([
    ['revokes', {}, 0],
    ['keeps', { email_confirmed_at: undefined }, 1],
  ])('%s an invitation to a user who has sent only a token, and is %o', async (_, fields, left) => {
    const [{ owner, path }, bob] = [await w.company(), await w.signUp('business', fields)]
    await bob.get('/me')
    await owner.post(`${path}/invitations`, { email: bob.user.email })
    await w.remove(bob)
    expect((await owner.get(`${path}/invitations`)).body.items).toHaveLength(left)
  })

  test("names the app's key to a membership, and not the membership's key to the user", async () => {
    const own = await ownWorld()
    const { owner } = await own.company()
    await own.sql`
      alter table companies.company_member drop constraint company_member_user_id_users_id_fk, add foreign key (user_id) references users.users;
      create table public.shift (member_id uuid constraint shift_member_key references companies.company_member);
      insert into public.shift select id from companies.company_member`.simple()
    await own.remove(owner)
    expect(await own.findings()).toContain('The foreign key shift_member_key of public.shift')
  })

  test('keeps its event although the chores had just found the user alive', async () => {
    const ann = await known()
    w.client.fault = (call) => call.includes('/admin/') && 503
    await w.hooks.client.deleted(ann.user)
    // While the chores wait for Auth's answer, the user is really deleted, and the erasure stops before its event.
    w.client.fault = async (call) => {
      if (!call.endsWith(ann.id)) return undefined
      w.client.fault = undefined
      await whileLocked('lock table users.users in access exclusive mode', () => w.remove(ann))
      return Response.json(ann.user)
    }
    for (const _ of [1, 2]) await w.chores()
    expect([await w.row(ann.id), (await w.eventsOf(ann.id)).at(-1)]).toEqual([undefined, 'user.deleted'])
  })
})

describe('row-level security on one of our tables', () => {
  async function asRole(table, policy) {
    const own = await ownWorld()
    const role = `role_${crypto.randomUUID().slice(0, 8)}`
    await own.sql
      .unsafe(`create role ${role} login password 'secret'; grant usage on schema users, companies, auth_sync to ${role};
        grant all on all tables in schema users, companies, auth_sync to ${role};
        alter table ${table} enable row level security; ${policy.replaceAll('TABLE', table)}`)
      .simple()
    const DATABASE_URL = Object.assign(new URL(own.env.DATABASE_URL), {
      username: role,
      password: 'secret',
    }).href
    return cli(['doctor'], { ...own.env, DATABASE_URL })
  }

  test.each([
    [
      'companies.company_customer',
      "create policy own on TABLE using (company_id::text = current_setting('app.company', true))",
    ],
    ['users.user_profile', ''],
    ['auth_sync.session', 'create policy reads on TABLE for select using (true)'],
    [
      'users.users',
      'create policy every on TABLE using (true); create policy some_rows on TABLE as restrictive using (phone is null)',
    ],
  ])('fails doctor for %s', async (table, policy) => {
    const { code, output } = await asRole(table, policy)
    expect([code, output]).toEqual([
      1,
      expect.stringMatching(`FAIL +database: row-level security on ${table} `),
    ])
  })

  test('is fine with a policy that lets our role do everything', async () => {
    const { output } = await asRole('companies.company_customer', 'create policy every on TABLE using (true)')
    expect(output).toContain('the migrations are applied')
    expect(output).not.toMatch(/row-level|could not be made/)
  })
})

test("values of the app's that our API would refuse can be read, and sent back unchanged", async () => {
  const { id, owner, path } = await w.company()
  const links = [{ url: 'instagram.com/anna' }]
  await w.sql`insert into users.user_public_profile (user_id, slug, links) values (${owner.id}, 'Coach-Anna', ${w.sql.json(links)})`
  expect((await owner.get('/profiles/Coach-Anna')).body.id).toBe(owner.id)
  expect(
    (await owner.patch('/me/public-profile', { slug: 'Coach-Anna', links, bio: 'Yoga' })).body,
  ).toMatchObject({
    slug: 'Coach-Anna',
    links,
    bio: 'Yoga',
  })
  expect((await owner.patch('/me/public-profile', { links: [{ url: 'other' }] })).outcome).toBe(
    '400 invalid_request',
  )

  const [record] =
    await w.sql`insert into companies.company_customer (company_id, email, phone) values (${id}, 'n/a', 'ask Bo') returning id, email, phone`
  const { id: recordId, ...values } = record
  expect((await owner.patch(`${path}/customers/${recordId}`, { ...values, name: 'Ann' })).body).toMatchObject(
    { ...values, name: 'Ann' },
  )
})
