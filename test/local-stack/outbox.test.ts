import { readFileSync } from 'node:fs'
import { SignJWT } from 'jose'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { installExtensions, runCronJobs, sendQueuedRequests } from '../../dev/stand-ins/extensions.ts'
import { signUp } from '../../dev/story.ts'
import { installSql } from '../../src/platform/node/project-sql.ts'
import { serve } from '../../src/platform/node/serve.ts'
import { cli } from '../support/commands.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { callerAt } from '../support/http.ts'
import { useLocalStack } from '../support/local-stack.ts'
import { FROM_0_1_0 } from '../support/outbox-upgrade.ts'
import { address, ownWorld, times } from '../support/world.ts'

describe('with the service stopped', () => {
  const stack = useLocalStack()

  test('200 deletions and some sign-outs are all refused once it is back, with no manual step', async () => {
    const { sql, env } = stack.client
    const me = async (token) => (await callerAt(stack.url, token).get('/api/client/me')).outcome
    const rows = await sql`
      insert into auth.users (id, email) select gen_random_uuid(), 'bulk' || n || '@example.com' from generate_series(1, 200) n
      returning id, email`
    const doomed = await times(200, (n) =>
      new SignJWT({
        sub: rows[n].id,
        email: rows[n].email,
        aud: 'authenticated',
        session_id: crypto.randomUUID(),
      })
        .setProtectedHeader({ alg: 'HS256' })
        .setIssuedAt()
        .setExpirationTime('1h')
        .sign(new TextEncoder().encode(env.CLIENT_JWT_SECRET)),
    )
    const [stays, seen, unseen] = await times(3, () => signUp(stack.client, address()))
    expect(new Set(await Promise.all([...doomed, seen.token].map(me)))).toEqual(new Set([200]))

    await stack.service.close()
    await sql`delete from auth.users where email like 'bulk%'`
    for (const person of [seen, unseen]) await person.app.auth.signOut()
    await vi.waitFor(async () => {
      const failed =
        await sql`select from auth_sync_outbox.message where last_failure is not null and payload->>'type' = 'DELETE'`
      expect(failed).toHaveLength(202)
    }, 15_000)

    stack.service = await serve(stack.env)
    await vi.waitFor(async () => expect(await sql`select from auth_sync_outbox.message`).toHaveLength(0), {
      timeout: 45_000,
      interval: 250,
    })
    expect(await Promise.all(doomed.map(me))).toEqual(Array(200).fill('401 user_deleted'))
    expect(await Promise.all([seen, unseen, stays].map((person) => me(person.token)))).toEqual([
      '401 session_revoked',
      '401 session_revoked',
      200,
    ])
  })
})

describe('the shipped SQL', () => {
  const secret = `whsec_${Buffer.alloc(32, 7).toString('base64')}`
  const install = installSql('client')

  const released = readFileSync(new URL('../fixtures/format-1/outbox.sql', import.meta.url), 'utf8')

  /** A bare project whose background workers run only when the test says so. */
  async function project({ configured = true, version = install } = {}) {
    const sql = openDatabase(await createDatabase())
    const received = []
    const receiver = { status: 200, answer: undefined }
    const { url, close } = await listen(async (request) => {
      if (receiver.answer) return receiver.answer(request)
      received.push({ headers: request.headers, body: await request.json() })
      const headers = { 'auth-sync-receipt': request.headers.get('webhook-id') }
      return new Response(null, { status: receiver.status, headers })
    })
    onTestFinished(() => Promise.all([sql.end(), close()]))

    await installExtensions(sql)
    await sql`
      create schema auth;
      create table auth.users (id uuid primary key default gen_random_uuid(), email text, encrypted_password text,
        last_sign_in_at timestamptz, banned_until timestamptz, raw_user_meta_data jsonb, raw_app_meta_data jsonb);
      create table auth.sessions (id uuid default gen_random_uuid(), user_id uuid references auth.users on delete cascade,
        refresh_token_hmac_key text);
      create index on auth.sessions (user_id);
      alter default privileges grant all on schemas to anon, authenticated;
      alter default privileges grant all on tables to anon, authenticated;
      alter default privileges grant all on functions to anon, authenticated`.simple()
    await sql.unsafe(version).simple()
    const configure = () => sql`select auth_sync_outbox.configure(${`${url}/webhooks/client`}, ${secret})`
    if (configured) await configure()

    async function tick() {
      await runCronJobs(sql)
      await sendQueuedRequests(sql)
    }
    const signUp = () =>
      sql`insert into auth.users (email, encrypted_password) values ('ann@example.com', 'hash')`
    return {
      sql,
      received,
      receiver,
      tick,
      configure,
      signUp,
      pace: async () =>
        (await sql`select schedule from cron.job where jobname = 'auth-sync-deliver'`)[0].schedule,
      outbox: () => sql`select * from auth_sync_outbox.message`,
      queue: async () =>
        (await sql`select convert_from(body, 'utf8') as body from net.http_request_queue order by id`).map(
          ({ body }) => body,
        ),
      /** Users with sessions, of whom the outbox knows nothing. */
      seed: (name, count, sessions = 1) =>
        sql.begin(async (tx) => {
          await tx`set local session_replication_role = replica`
          const users = await tx`
            insert into auth.users (email) select ${name} from generate_series(1, ${count}::int) returning id`
          await tx`
            insert into auth.sessions (user_id)
            select id from auth.users, generate_series(1, ${sessions}::int) where email = ${name}`
          return users.map(({ id }) => id)
        }),
      /** Runs a statement for each user of that name, each in its own transaction. */
      oneByOne: (name, statement) =>
        sql.unsafe(`do $$ declare each uuid; begin
          for each in select id from auth.users where email = '${name}' loop ${statement}; commit; end loop;
        end $$`),
      /** How many rows and index entries a statement reads in the outbox and in pg_net's tables. */
      reads: (statement) =>
        sql.begin(async (tx) => {
          const soFar = () => tx`
            select sum(pg_stat_get_xact_tuples_returned(oid))::int as rows from pg_class
            where relnamespace in ('auth_sync_outbox'::regnamespace, 'net'::regnamespace)`
          const [before] = await soFar()
          await tx.unsafe(statement)
          return (await soFar())[0].rows - before.rows
        }),
    }
  }

  test('sends only mirrored columns, and only when one of them changes', async () => {
    const { sql, received, tick, signUp } = await project()
    await signUp()
    await sql`update auth.users set last_sign_in_at = now(), encrypted_password = 'hash2', raw_user_meta_data = '{"secret":"hash"}'`
    await sql`update auth.users set raw_user_meta_data = '{"name":"Zoë","secret":"hash"}'`
    await sql`insert into auth.sessions (user_id, refresh_token_hmac_key) select id, 'hash' from auth.users`
    await sql`delete from auth.sessions`
    await tick()

    const bodies = received
      .map((request) => request.body)
      .sort((a, b) => a.changed_at.localeCompare(b.changed_at))
    expect(bodies).toMatchObject([
      { type: 'INSERT', schema: 'auth', table: 'users', record: { email: 'ann@example.com' } },
      { type: 'UPDATE', record: { raw_user_meta_data: { name: 'Zoë' } } },
      { type: 'DELETE', table: 'sessions' },
    ])
    expect(JSON.stringify(bodies)).not.toContain('hash')
  })

  test('retries with back-off, after three days too, and prunes at the first receipt', async () => {
    const { sql, received, receiver, tick, signUp, outbox } = await project()
    receiver.status = 500
    await signUp()
    await tick()
    await tick()
    expect(received).toHaveLength(1)

    const waits = []
    for (let attempt = 0; attempt < 5; attempt++) {
      await sql`update auth_sync_outbox.message set next_attempt_at = now(), created_at = now() - interval '4 days'`
      await tick()
      waits.push(Math.round(((await outbox())[0].next_attempt_at - Date.now()) / 10_000) * 10)
    }
    expect(waits).toEqual([20, 40, 80, 120, 120])
    expect((await outbox())[0].last_failure).toBe('500')

    receiver.status = 204
    await sql`update auth_sync_outbox.message set next_attempt_at = now()`
    await tick()
    await tick()
    expect(await outbox()).toHaveLength(0)
    expect(new Set(received.map((request) => request.headers.get('webhook-id'))).size).toBe(1)
  })

  test('retries a ban within a minute, however often it has failed', async () => {
    const { sql, receiver, tick, seed, outbox, pace } = await project()
    receiver.status = 500
    await seed('ann', 1)
    await tick()
    await sql`update auth.users set banned_until = now() + interval '1 day'`
    await tick()
    expect(await pace()).toBe('3 seconds')

    await sql`update auth_sync_outbox.message set next_attempt_at = now(), attempts = 9`
    await tick()
    expect((await outbox())[0].next_attempt_at - Date.now()).toBeLessThanOrEqual(40_000)
    // One run at the slow pace later.
    await sql`update auth_sync_outbox.message set next_attempt_at = next_attempt_at - interval '30 seconds'`
    await tick()
    expect(await pace()).toBe('3 seconds')
  })

  test.each([true, false])(
    'runs 2,904 jobs a day with nothing to send (configured: %s)',
    async (configured) => {
      const { sql, tick, signUp } = await project({ configured })
      await signUp()
      await tick()
      await tick()
      expect([...(await sql`select schedule from cron.job order by jobname`.values())]).toEqual([
        ['30 seconds'],
        ['17 * * * *'],
      ])
    },
  )

  test('leaves alone a schedule that it did not choose', async () => {
    const { sql, tick, pace } = await project()
    await sql`update cron.job set schedule = '* * * * *'`
    await tick()
    expect(await pace()).toBe('* * * * *')
  })

  test('delivers although the heartbeat fails', async () => {
    const { sql, tick, signUp, outbox } = await project()
    await sql`drop function auth_sync_outbox.beat`
    await signUp()
    await tick()
    await tick()
    expect(await outbox()).toHaveLength(0)
  })

  test('signs each attempt afresh', async () => {
    const { sql, received, receiver, tick, signUp } = await project()
    receiver.status = 500
    await signUp()
    await tick()
    await sql`select pg_sleep(1)`
    await sql`update auth_sync_outbox.message set next_attempt_at = now()`
    await tick()

    const [first, second] = received.map((request) => request.headers)
    expect(Number(second.get('webhook-timestamp'))).toBeGreaterThan(Number(first.get('webhook-timestamp')))
    expect(second.get('webhook-signature')).not.toBe(first.get('webhook-signature'))
  })

  test('keeps changes until it is configured, and sends nothing for a rollback', async () => {
    const { sql, received, tick, configure, signUp } = await project({ configured: false })
    await signUp()
    await tick()
    await expect(
      sql`select auth_sync_outbox.configure('https://x.example/webhooks/client', 'plain')`,
    ).rejects.toThrow(/whsec_/)
    await configure()
    await sql.begin((tx) => tx`delete from auth.users`.then(() => Promise.reject())).catch(() => {})
    await tick()
    expect(received.map((request) => request.body.type)).toEqual(['INSERT'])
  })

  test.each([
    ['drop schema net cascade', 1],
    ['drop schema vault cascade', 1],
    ["update vault.secrets set secret = 'whsec_!'", 1],
    ['alter table auth_sync_outbox.message add check (false)', 0],
  ])('does not block a sign-up after: %s', async (fault, kept) => {
    const { sql, signUp, outbox } = await project()
    await sql.unsafe(fault)
    expect((await signUp()).count).toBe(1)
    expect(await outbox()).toHaveLength(kept)
  })

  test('does not make a sign-up wait for a lock on the outbox', async () => {
    const { sql, signUp } = await project()
    await sql.begin(async (tx) => {
      await tx`lock table auth_sync_outbox.message`
      expect((await signUp()).count).toBe(1)
    })
  })

  test('records a change that is made while it is being installed again', async () => {
    const { sql, signUp, outbox } = await project()
    await sql.begin(async (tx) => {
      // Up to the triggers, whose replacement makes Auth's writes wait and so loses nothing.
      await tx.unsafe(install.slice(0, install.indexOf('create or replace trigger'))).simple()
      await signUp()
    })
    expect(await outbox()).toHaveLength(1)
  })

  test('does not queue again what pg_net has yet to send', async () => {
    const { sql, signUp } = await project()
    await signUp()
    await sql`update auth_sync_outbox.message set next_attempt_at = now()`
    await sql`update auth_sync_outbox.attempt set sent_at = now() - interval '10 minutes'`
    await runCronJobs(sql)
    expect(await sql`select from net.http_request_queue`).toHaveLength(1)
  })

  describe('at size', () => {
    const ban = (who) => `update auth.users set banned_until = now() + interval '1 day' where id = ${who}`
    const signOut = (who) => `delete from auth.sessions where user_id = ${who}`
    const remove = (who) => `delete from auth.users where id = ${who}`
    const removeBulk = "delete from auth.users where email = 'bulk'"
    const about = (id, bodies) => bodies.filter((body) => body.includes(id))

    test('a bulk statement reads no more of the outbox for having more rows', async () => {
      const { sql, seed, reads, outbox, queue } = await project()
      await seed('bulk', 4000)
      await sql`vacuum analyze`
      expect(await reads(removeBulk)).toBeLessThan(6000)
      expect(await outbox()).toHaveLength(4000)
      expect(await queue()).toHaveLength(100)
    })

    test.each(['missing', 'of an empty outbox', 'fresh'])(
      'deliver() reads a bounded part of a backlog, with statistics that are %s',
      async (statistics) => {
        const { sql, reads, queue } = await project()
        await sql`alter table auth_sync_outbox.message set (autovacuum_enabled = off)`
        if (statistics === 'of an empty outbox') await sql`vacuum analyze`
        await sql`
          insert into auth_sync_outbox.message (payload, bulk)
          select '{"type":"DELETE","table":"users"}', n % 2 = 0 from generate_series(1, 30000) n`
        await sql`
          insert into net._http_response (id, status_code, created)
          select -n, 200, now() - interval '1 hour' from generate_series(1, 30000) n`
        if (statistics === 'fresh') await sql`analyze`

        for (const _ of [1, 2]) {
          expect(await reads('select auth_sync_outbox.deliver()')).toBeLessThan(6000)
          expect(await queue()).toHaveLength(400)
          await sendQueuedRequests(sql)
        }
      },
    )

    const jobs = {
      'one deletion': ({ sql }) => sql.unsafe(removeBulk),
      'one ban': ({ sql }) =>
        sql`update auth.users set banned_until = now() + interval '1 day' where email = 'bulk'`,
      'small deletions': ({ oneByOne }) => oneByOne('bulk', remove('each')),
      'small sign-outs': ({ oneByOne }) => oneByOne('bulk', signOut('each')),
      'small bans': ({ oneByOne }) => oneByOne('bulk', ban('each')),
    }

    test.each(Object.keys(jobs))('a ban and a sign-out overtake a job of %s, on a retry too', async (job) => {
      const made = await project()
      const { sql, seed, queue, tick, received, receiver } = made
      await seed('bulk', 3000)
      const ids = await seed('ann', 2)
      await jobs[job](made)
      await sql.unsafe(`${ban(`'${ids[0]}'`)}; ${signOut(`'${ids[1]}'`)}`).simple()

      for (const status of [500, 200]) {
        receiver.status = status
        received.length = 0
        for (let batch = 0; batch < 6; batch++) {
          await tick()
          expect((await queue()).length).toBeLessThanOrEqual(800)
        }
        const bodies = received.map(({ body }) => JSON.stringify(body))
        expect(ids.map((id) => about(id, bodies).length)).toEqual([1, 1])
        await sql`update auth_sync_outbox.message set next_attempt_at = now() where attempts > 0`
      }
    })

    test.each(['one deletion', 'small deletions'])(
      'a job of %s quickens the pace until it is sent',
      async (job) => {
        const made = await project()
        await made.seed('bulk', 700, 0)
        await made.tick()
        expect(await made.pace()).toBe('30 seconds')
        await jobs[job](made)
        for (let batch = 0; batch < 4; batch++) {
          expect(await made.pace()).toBe('3 seconds')
          await made.tick()
        }
        await made.tick()
        expect([await made.pace(), (await made.outbox()).length]).toEqual(['30 seconds', 0])
      },
    )

    test.each([
      "delete from auth.users where email = 'other'",
      'lock table cron.job',
      'update cron.job set command = command',
    ])('a bulk job loses nothing and does not wait for an open transaction after: %s', async (statement) => {
      const { sql, seed, tick, outbox } = await project()
      await seed('bulk', 150, 0)
      await seed('other', 150, 0)
      await tick()
      await sql.begin(async (tx) => {
        await tx.unsafe(statement)
        await sql.unsafe(removeBulk)
        expect(await outbox()).toHaveLength(150)
      })
    })

    test("a ban in a bulk job's transaction, and one user's many sessions, are not part of the job", async () => {
      const { sql, seed, queue } = await project()
      await seed('bulk', 500, 0)
      const [banned, busy] = await seed('ann', 2, 150)
      await sql.unsafe(`${removeBulk}; ${ban(`'${banned}'`)}; ${signOut(`'${busy}'`)}`).simple()
      expect(about(banned, await queue())).toHaveLength(1)
      expect(about(busy, await queue())).toHaveLength(150)
    })

    test('a backlog drains by a full batch at a time, each message once', async () => {
      const { sql, seed, tick, received, outbox } = await project()
      await seed('bulk', 1000)
      await sql.unsafe(removeBulk)
      for (let batch = 0; batch < 6; batch++) await tick()
      expect(received).toHaveLength(1000)
      expect(await outbox()).toHaveLength(0)
    })

    test("an upgrade fails without the changelog's lines, and with them keeps the first release's backlog", async () => {
      const { sql, seed, tick, outbox } = await project({ version: released })
      await seed('bulk', 600)
      await sql.unsafe(removeBulk)

      await expect(sql.unsafe(install).simple()).rejects.toThrow('"bulk" does not exist')
      await sql.unsafe(FROM_0_1_0 + install).simple()
      expect(await outbox()).toHaveLength(1200)
      for (let batch = 0; batch < 8; batch++) await tick()
      expect(await outbox()).toHaveLength(0)
    })
  })

  test('sends again what pg_net has lost, and gives up after 14 days', async () => {
    const { sql, signUp, queue, outbox } = await project()
    await signUp()
    await sql`delete from net.http_request_queue`
    await sql`update auth_sync_outbox.attempt set sent_at = now() - interval '2 minutes'`
    await sql`update auth_sync_outbox.message set next_attempt_at = now()`
    await runCronJobs(sql)
    expect(await queue()).toHaveLength(1)

    await sql`update auth_sync_outbox.message set created_at = now() - interval '15 days'`
    await runCronJobs(sql)
    expect(await outbox()).toHaveLength(0)
  })

  const ok = (headers) => Response.json({ received: true }, { headers })
  test.each([
    [
      'a redirect to a page',
      (request) =>
        request.method === 'GET'
          ? ok()
          : new Response(null, { status: 302, headers: { location: '/login?key=1' } }),
      /^200 after a redirect to \/login:/,
    ],
    [
      'two redirects to a page',
      ({ url }) => {
        const location = { '/webhooks/client': '/login', '/login': '/welcome' }[new URL(url).pathname]
        return location ? new Response(null, { status: 302, headers: { location } }) : ok()
      },
      /^200 after a redirect to \/login:/,
    ],
    ['a stranger, or the first release of the service', () => ok(), /^200 without a receipt/],
    ['an echo', (request) => ok({ 'webhook-id': request.headers.get('webhook-id') }), /without a receipt/],
    [
      "another message's receipt",
      () => ok({ 'auth-sync-receipt': crypto.randomUUID() }),
      /without a receipt/,
    ],
  ])('takes no 200 for a delivery from %s', async (_, answer, failure) => {
    const { receiver, tick, signUp, outbox, configure } = await project()
    receiver.answer = answer
    await signUp()
    await tick()
    await tick()
    expect((await outbox())[0].last_failure).toMatch(failure)

    receiver.answer = undefined
    await configure()
    await tick()
    await tick()
    expect(await outbox()).toHaveLength(0)
  })

  test.each([
    ['this', install],
    ['the first', released],
  ])('the service takes and acknowledges what the SQL of %s release sends', async (_, version) => {
    const world = await ownWorld()
    const { sql, tick, outbox } = await project({ version })
    await sql`alter table auth.users add created_at timestamptz default now()`
    await sql`select auth_sync_outbox.configure(${`${world.url}/webhooks/client`}, ${world.client.webhookSecret})`
    const [{ id }] = await sql`insert into auth.users (email) values (${address()}) returning id`
    await tick()
    await tick()
    expect(await outbox()).toEqual([])
    expect(await world.row(id)).toBeDefined()
  })

  test("gives each function a search path, as Supabase's advisors ask", async () => {
    const { sql } = await project()
    const mutable = await sql`
      select proname from pg_proc
      where pronamespace = 'auth_sync_outbox'::regnamespace and ('search_path=""' = any (proconfig)) is not true`
    expect([...mutable]).toEqual([])
  })

  test('is out of reach of anon and authenticated', async () => {
    const { sql } = await project()
    const reachable = await sql`
      select role from unnest(array['anon', 'authenticated']) role
      where has_schema_privilege(role, 'auth_sync_outbox', 'usage')
        or exists (select from pg_proc where pronamespace = 'auth_sync_outbox'::regnamespace and has_function_privilege(role, oid, 'execute'))
        or has_table_privilege(role, 'auth_sync_outbox.message', 'select, insert, update, delete')`
    expect([...reachable]).toEqual([])
  })

  test('can be installed twice without loss, and uninstalled twice without a trace', async () => {
    const { sql, signUp, outbox } = await project()
    await signUp()
    await sql.unsafe((await cli(['sql', 'client'])).output).simple()
    expect(await outbox()).toHaveLength(1)
    expect(await sql`select from cron.job`).toHaveLength(2)

    const { output: uninstall } = await cli(['sql', 'client', '--uninstall'])
    for (const _ of [1, 2]) await sql.unsafe(uninstall).simple()
    expect(
      await sql`
        select from cron.job union all select from vault.secrets
        union all select from pg_trigger where tgname like 'auth_sync%'
        union all select from pg_namespace where nspname = 'auth_sync_outbox'`,
    ).toHaveLength(0)
  })
})

test('each update and delete in the shipped SQL has a where clause, which safeupdate asks for', () => {
  const statements = installSql('client').match(/^\s*(update|delete from) [^;]+/gm)
  expect([statements.length > 5, statements.filter((text) => !/\bwhere\b/.test(text))]).toEqual([true, []])
})
