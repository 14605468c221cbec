import { describe, expect, test } from 'vitest'
import { dump } from './database.ts'
import { FOR_LONG } from './dates.ts'
import { address, times } from './world.ts'

/** That access ends whatever the app's tables do, and that only Auth's own answer erases. It must hold on every runtime. */
export function accessScenarios(w) {
  const me = async (person) => (await person.get('/me')).outcome
  const iso = (offset = 0) => new Date(w.now() + offset).toISOString()
  const count = async (id, type) => (await w.eventsOf(id)).filter((each) => each === type).length
  const linkedTo = async ({ id }) =>
    (await w.sql`select count(*)::int from companies.company_customer where user_id = ${id}`)[0].count
  const isPending = async ({ id }) => (await w.sql`select from auth_sync.pending where id = ${id}`).length > 0

  async function known(fields, scope = 'client') {
    const person = await w.signUp(scope, fields)
    await w.hooks[scope].inserted(person.user)
    expect(await me(person)).toBe(200)
    return person
  }
  function authIsDown() {
    w.client.fault = (call) => call.includes('/admin/') && 503
    return () => {
      w.client.fault = undefined
    }
  }
  const trigger = (when, table, body) =>
    w.alter(
      `create function public.in_the_way() returns trigger language plpgsql as $$ begin ${body}; end $$;
       create trigger in_the_way before ${when} on ${table} for each row execute function public.in_the_way()`,
      'drop function public.in_the_way cascade',
    )
  const constraint = (table, check) =>
    w.alter(
      `alter table ${table} add constraint app_rule check (${check}) not valid`,
      `alter table ${table} drop constraint app_rule`,
    )
  const readOnlyPolicy = async () => {
    const role = `role_${crypto.randomUUID().slice(0, 8)}`
    const undo = await w.alter(
      `create role ${role} login password 'secret'; grant usage on schema users, companies, auth_sync to ${role};
       grant all on all tables in schema users, companies, auth_sync to ${role};
       alter table users.users enable row level security, force row level security; create policy reads on users.users for select using (true)`,
      'alter table users.users disable row level security, no force row level security; drop policy reads on users.users',
    )
    const DATABASE_URL = Object.assign(new URL(w.env.DATABASE_URL), {
      username: role,
      password: 'secret',
    }).href
    return { undo, service: await w.another({ DATABASE_URL }) }
  }

  describe('webhooks from a copy of the project', () => {
    test('change nothing, and a finding names the copy', async () => {
      const people = await times(10, () => known())
      const rows = () =>
        w.sql`select * from users.users where id = any (${people.map(({ id }) => id)}) order by id`
      const before = await rows()
      expect(await w.findings()).not.toContain('copy')

      for (const send of [
        ({ user }) => w.hooks.client.updated({ ...user, email: address('scrubbed'), phone: '4915100' }),
        ({ user }) => w.hooks.client.updated({ ...user, banned_until: FOR_LONG }),
        ({ user }) => w.hooks.client.updated({ ...user, email_confirmed_at: null }),
        ({ user }) => w.hooks.client.updated({ ...user, deleted_at: iso() }),
        ({ user }) => w.hooks.client.deleted(user),
      ])
        expect(await times(10, async (n) => (await send(people[n])).outcome)).toEqual(Array(10).fill(200))

      expect([await rows(), await times(10, (n) => me(people[n]))]).toEqual([before, Array(10).fill(200)])
      expect(await w.findings()).toMatch(
        /client: Auth contradicted.*A copy of the project.*sql client --uninstall/,
      )
    })

    test('lift no ban', async () => {
      const ann = await known()
      await w.change(ann, { banned_until: FOR_LONG })
      await w.hooks.client.updated({ ...ann.user, banned_until: null })
      expect(await me(ann)).toBe('403 user_banned')
    })

    test('are undone once Auth is back, with nothing lost', async () => {
      const [deleted, scrubbed] = [await known({ user_metadata: { name: 'Ann' } }), await known()]
      const recover = authIsDown()
      await w.hooks.client.deleted(deleted.user)
      await w.hooks.client.updated({ ...scrubbed.user, email: address(), banned_until: FOR_LONG })
      expect([await me(deleted), await me(scrubbed)]).toEqual(['401 user_deleted', '403 user_banned'])

      recover()
      await w.chores()
      expect((await deleted.get('/me')).body).toMatchObject({ globalName: 'Ann', loginCount: 1 })
      expect((await scrubbed.get('/me')).body.email).toBe(scrubbed.user.email)
      expect([
        await count(deleted.id, 'user.deleted'),
        await isPending(deleted),
        await isPending(scrubbed),
      ]).toEqual([0, false, false])
    })
  })

  test('webhooks that are only late are not taken for a copy', async () => {
    await times(5, async () => {
      const ann = await known({}, 'business')
      const banned = { ...ann.user, banned_until: FOR_LONG }
      ann.user.updated_at = iso(2000)
      await w.hooks.business.updated(banned, w.now() + 1000)
      expect(await me(ann)).toBe(200)
    })
    expect(await w.findings()).not.toContain('business: Auth contradicted')
  })

  test('a late deletion of an id that was created anew erases the earlier user, and stops only their tokens', async () => {
    const user = w.client.addUser({ created_at: iso(-60_000) })
    const earlier = w.as('client', await w.client.token(user, { iat: Math.floor(w.now() / 1000) - 30 }))
    await earlier.get('/me')
    const anew = await known({ id: user.id, email: address() })
    await w.hooks.client.deleted(user, w.now() - 10_000)
    expect([await me(anew), await me(earlier), await count(user.id, 'user.deleted')]).toEqual([
      200,
      '401 user_deleted',
      1,
    ])
  })

  test('while Auth is down a deletion ends access, and the erasure waits for its word', async () => {
    const ann = await known()
    const recover = authIsDown()
    expect((await w.remove(ann)).outcome).toBe(200)
    await w.chores()
    expect([await me(ann), (await w.row(ann.id)).email, await count(ann.id, 'user.deleted')]).toEqual([
      '401 user_deleted',
      ann.user.email,
      0,
    ])
    expect(await w.findings()).toMatch(/1 user\(s\) are waiting to be erased. Supabase Auth gave no answer/)

    recover()
    await w.chores()
    expect([await w.row(ann.id), await count(ann.id, 'user.deleted'), await isPending(ann)]).toEqual([
      undefined,
      1,
      false,
    ])
  })

  test('a flood of deletions asks Auth about a few at a time, and a ban overtakes it', async () => {
    const [ann, doomed] = [await known(), await times(30, () => w.signUp('client'))]
    const [full, released] = [Promise.withResolvers(), Promise.withResolvers()]
    let waiting = 0
    w.client.fault = async (call) => {
      if (!call.includes('/admin/') || call.endsWith(ann.id)) return
      if (++waiting === 24) full.resolve()
      await released.promise
    }
    const flood = times(30, (n) => w.remove(doomed[n]))
    await full.promise
    await w.change(ann, { banned_until: FOR_LONG })
    expect([await me(ann), waiting]).toEqual(['403 user_banned', 24])
    released.resolve()
    expect((await flood).map(({ outcome }) => outcome)).toEqual(Array(30).fill(200))
  })

  describe.each([
    ['a phone user', { phone: '4915112345' }],
    ['a user with neither phone nor email', {}],
  ])('%s who adds an email and confirms it', (_, fields) => {
    test.each([
      ['in order', [0, 1]],
      ['the wrong way round', [1, 0]],
      ['in order while Auth is down', [0, 1], authIsDown],
      ['after their next token', [2, 0, 1]],
      ['after their next token while Auth is down', [2, 0, 1], authIsDown],
    ])('keeps their sessions when the two updates arrive %s', async (_, order, trouble) => {
      const user = w.client.addUser({ email: '', email_confirmed_at: null, ...fields })
      await w.hooks.client.inserted(user, w.now() - 60_000)
      const token = await w.client.token(user, { iat: Math.floor(w.now() / 1000) - 30 })
      await w.as('client', token).get('/me')

      const [at, withEmail] = [w.now(), { ...user, email: address() }]
      Object.assign(user, withEmail, { email_confirmed_at: iso(5) })
      const steps = [
        () => w.hooks.client.updated(withEmail, at),
        () => w.hooks.client.updated(user, at + 6),
        async () => w.as('client', await w.client.refresh(user, token)).get('/me'),
      ]
      trouble?.()
      for (const step of order) await steps[step]()
      expect((await w.as('client', token).get('/me')).body).toMatchObject({
        email: user.email,
        emailConfirmedAt: user.email_confirmed_at,
      })
      w.client.fault = undefined
      await w.chores()
    })
  })

  test('a user who held an added email unconfirmed loses their sessions when it is confirmed', async () => {
    const user = w.client.addUser({ email: '', email_confirmed_at: null, phone: '4915112345' })
    await w.hooks.client.inserted(user, w.now() - 60_000)
    const stranger = w.as('client', await w.client.token(user, { iat: Math.floor(w.now() / 1000) - 30 }))
    for (const fields of [{ email: address() }, { email_confirmed_at: iso() }])
      await w.change({ scope: 'client', user }, fields)
    expect(await me(stranger)).toBe('401 session_revoked')
  })

  test.each([
    [
      'a check on customers',
      () => constraint('companies.company_customer', 'user_id is not null or name is not null'),
      'constraint app_rule',
    ],
    [
      'a delete trigger that raises',
      () => trigger('delete', 'users.users', "raise 'no %', old.email using errcode = 'P0002'"),
      'in_the_way.*P0002',
    ],
    [
      'a delete trigger that returns null',
      () => trigger('delete', 'users.users', 'return null'),
      'A trigger or a row-level',
    ],
    [
      'a delete trigger that is slow',
      () => trigger('delete', 'users.users', 'perform pg_sleep(30); return old'),
      'The statement timed out',
    ],
  ])(
    'with %s, a deletion ends access, blanks the row, and is shown and retried',
    async (_, obstruct, cause) => {
      const [company, email] = [await w.company(), address()]
      const records = [await company.add({ email }), await company.add({ name: 'Ann', email })]
      const ann = await known({ email, user_metadata: { name: 'Annabel Quist' } })
      const undo = await obstruct()

      expect([(await w.remove(ann)).outcome, await me(ann)]).toEqual([200, '401 user_deleted'])
      expect(await w.row(ann.id)).toMatchObject({ email: '', full_name: null, deleted_at: expect.any(Date) })
      expect([await company.linkOf(records[1]), await count(ann.id, 'user.deleted')]).toEqual([null, 1])
      expect(await w.findings()).toMatch(new RegExp(`are waiting to be erased.*${cause}`))
      expect(JSON.stringify(await w.sql`select * from auth_sync.pending`) + w.logs).not.toContain(email)

      await undo()
      await w.chores()
      expect([await w.row(ann.id), await company.linkOf(records[0]), await isPending(ann)]).toEqual([
        undefined,
        null,
        false,
      ])
      expect([await count(ann.id, 'user.deleted'), await count(ann.id, 'customer.unlinked')]).toEqual([1, 2])
    },
  )

  /** Each runs `work` while the row cannot be written at all. */
  const locking = (lock) => (_, work) => w.sql.begin((tx) => tx.unsafe(lock).then(() => work(w)))
  test.each([
    [
      'a trigger that refuses every change',
      async (_, work) => {
        const undo = await trigger('update or delete', 'users.users', "raise 'no'")
        await work(w).finally(undo)
      },
    ],
    ['a lock on the rows', locking('select from users.users for update')],
    ['a lock on the table', locking('lock table users.users in exclusive mode')],
    [
      'a policy that allows only reads',
      async (_, work) => {
        const { undo, service } = await readOnlyPolicy()
        await work(service).finally(undo)
      },
    ],
  ])('%s keeps no deletion, ban or sign-out from holding', async (name, obstructed) => {
    const [deleted, banned, signedOut] = await times(3, () => known())
    await obstructed(name, async (service) => {
      const replies = [
        await service.remove(deleted),
        await service.change(banned, { banned_until: FOR_LONG }),
        await service.hooks.client.signedOut(signedOut.token),
      ]
      expect(replies.map(({ outcome }) => outcome)).toEqual([200, 200, 200])
      expect([await me(deleted), await me(banned), await me(signedOut)]).toEqual([
        '401 user_deleted',
        '403 user_banned',
        '401 session_revoked',
      ])
      expect((await w.admin.get(`/users/${banned.id}`)).body.status).toBe('banned')
    })
    await w.chores()
    expect([await w.row(deleted.id), (await w.row(banned.id)).banned_until]).toEqual([
      undefined,
      new Date(FOR_LONG),
    ])
    expect([await count(deleted.id, 'user.deleted'), await count(banned.id, 'user.banned')]).toEqual([1, 1])
  })

  test("an operator's ban holds although the row takes no change", async () => {
    const ann = await known()
    const undo = await trigger('update', 'users.users', "raise 'no'")
    expect((await w.admin.put(`/users/${ann.id}/ban`, { reason: 'Spam' })).body.status).toBe('banned')
    expect(await me(ann)).toBe('403 user_banned')
    await undo()
    await w.chores()
    expect(await isPending(ann)).toBe(false)
  })

  test('a ban outlives a row that the app deletes', async () => {
    const ann = await known()
    await w.change(ann, { banned_until: FOR_LONG })
    await w.sql`delete from users.users where id = ${ann.id}`
    expect(await me(ann)).toBe('403 user_banned')
  })

  test('a ban and its lifting hold, in the row too, although they come with an email that the table refuses', async () => {
    const ann = await known()
    const undo = await constraint('users.users', 'length(email) <= 100')
    const email = address('x'.repeat(100))
    expect((await w.change(ann, { email, banned_until: FOR_LONG })).outcome).toBe(200)
    expect([await me(ann), (await w.row(ann.id)).banned_until]).toEqual([
      '403 user_banned',
      new Date(FOR_LONG),
    ])
    await w.change(ann, { banned_until: undefined })
    expect(await me(ann)).toBe(200)
    expect(await w.findings()).toMatch(/are waiting for their row to be updated. The constraint app_rule/)

    await undo()
    await w.chores()
    expect([(await w.row(ann.id)).email, await isPending(ann)]).toEqual([email, false])
  })

  test('a policy that allows only reads is named as a fault of the set-up', async () => {
    const ann = await known()
    const { service } = await readOnlyPolicy()
    const newSession = service.as('client', await w.client.token(ann.user))
    expect([await me(newSession), await me(await service.signUp('client'))]).toEqual(
      Array(2).fill('500 misconfigured'),
    )
    expect((await service.change(ann, { email: address() })).outcome).toBe('500 misconfigured')
    expect(await me(service.as('client', ann.token))).toBe(200)
  })

  test('a link that the database refuses fails no request, and is shown and retried', async () => {
    const [company, email] = [await w.company(), address()]
    const records = [await company.add({ name: 'Refused', email }), await company.add({ name: 'Ann', email })]
    const undo = await constraint('companies.company_customer', "user_id is null or name <> 'Refused'")
    const ann = await known({ email })
    expect([await company.linkOf(records[0]), await me(ann)]).toEqual([null, 200])
    expect(await w.findings()).toMatch(/are waiting for their records to be linked. The constraint app_rule/)
    await w.chores()
    expect(await company.linkOf(records[1])).toBe(ann.id)

    await undo()
    await w.chores()
    expect([await linkedTo(ann), await isPending(ann)]).toEqual([2, false])
  })

  test('a user with very many records is linked and erased in steps, and no request fails', async () => {
    const [company, email, many] = [await w.company(), address(), 4500]
    // Each step of 1,000 is slow, so that one request cannot finish on any machine.
    await w.alter(
      `create function public.slow_step() returns trigger language plpgsql as $$ begin perform pg_sleep(0.2); return null; end $$;
       create trigger slow_step after update on companies.company_customer execute function public.slow_step()`,
      'drop function public.slow_step cascade',
    )
    await w.sql`insert into companies.company_customer (company_id, email) select ${company.id}, ${email} from generate_series(1, ${many}::int)`
    const finishChores = async () => {
      for (let round = 0; round < 10 && (await isPending(ann)); round++) await w.chores()
    }
    const ann = await known({ email })
    expect(await w.findings()).toMatch(
      /are waiting for their records to be linked. There are too many rows to change at once/,
    )
    await finishChores()
    expect(await linkedTo(ann)).toBe(many)

    expect([(await w.remove(ann)).outcome, await me(ann), (await w.row(ann.id))?.email ?? '']).toEqual([
      200,
      '401 user_deleted',
      '',
    ])
    await finishChores()
    expect([
      await w.row(ann.id),
      await count(ann.id, 'customer.unlinked'),
      await count(ann.id, 'user.deleted'),
    ]).toEqual([undefined, many, 1])
    await w.sql`delete from companies.company where id = ${company.id}`
    await w.sql`delete from auth_sync.event where user_id = ${ann.id}`
  })

  test("a user whose deleted_at was 'infinity' gets back in once they are restored", async () => {
    const ann = await known()
    await w.change(ann, { deleted_at: 'infinity' })
    expect([await me(ann), await dump(w.sql)]).toEqual([
      '401 user_deleted',
      expect.not.stringContaining(ann.user.email),
    ])
    await w.change(ann, { deleted_at: undefined }, w.now() + 1000)
    expect(
      await me(w.as('client', await w.client.token(ann.user, { iat: Math.floor(w.now() / 1000) + 2 }))),
    ).toBe(200)
  })

  test.each([
    ['1999-01-01T05:53:28+05:53:28', '1999-01-01T00:00:00.000Z'],
    ['1999-01-01T00:00:00.5-00:44:30', '1999-01-01T00:44:30.500Z'],
    ['0001-01-01T05:53:28+05:53:28', '1970-01-01T00:00:00.000Z'],
    ['0001-12-31T19:03:58-04:56:02 BC', '1970-01-01T00:00:00.000Z'],
  ])('the time %s is taken', async (written, emailConfirmedAt) => {
    expect((await (await known({ email_confirmed_at: written })).get('/me')).body).toMatchObject({
      emailConfirmedAt,
    })
  })
}
