import { readFileSync } from 'node:fs'
import { decodeJwt } from 'jose'
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { installExtensions, runCronJobs, sendQueuedRequests } from '../../dev/stand-ins/extensions.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { FOR_LONG } from '../support/dates.ts'
import { FROM_0_1_0 } from '../support/outbox-upgrade.ts'
import { changeInAuth, createDeployment, eventually } from './deployment.ts'
import { current, FORMAT_2, FORMAT_3, FORMAT_4, useRelease } from './releases.ts'

const releases = [FORMAT_2, FORMAT_3, FORMAT_4].map((format) => [format.name, useRelease(format)])
let d = null
let service = null

beforeEach(async () => {
  d = await createDeployment()
  service = await d.serve(current)
})
afterEach(() => d?.close())

/** The client project's database with the released SQL. It reaches the service through a proxy that can be down. */
async function createProject(release) {
  const sql = openDatabase(await createDatabase())
  const proxy = { isDown: false }
  const { url, close } = await listen(async (request) => {
    if (proxy.isDown) return new Response(null, { status: 503 })
    const { method, headers } = request
    return fetch(`${service.url}/webhooks/client`, { method, headers, body: await request.text() })
  })
  onTestFinished(() => Promise.all([sql.end(), close()]))

  await installExtensions(sql)
  await sql`
    create schema auth;
    create table auth.users (id uuid primary key, email text, phone text, email_confirmed_at timestamptz,
      phone_confirmed_at timestamptz, banned_until timestamptz, deleted_at timestamptz, created_at timestamptz,
      updated_at timestamptz, is_anonymous boolean, raw_user_meta_data jsonb, raw_app_meta_data jsonb);
    create table auth.sessions (id uuid primary key, user_id uuid references auth.users on delete cascade)`.simple()
  await sql.file(release.installSql).simple()
  await sql`select auth_sync_outbox.configure(${`${url}/webhooks/client`}, ${d.client.webhookSecret})`

  const outbox = async () => [
    ...(await sql`select id, payload, last_failure from auth_sync_outbox.message order by id`),
  ]
  /** Sends what is queued, and reads the answers. */
  async function tick() {
    await sendQueuedRequests(sql)
    await runCronJobs(sql)
    return outbox()
  }

  // Each change is made in the fake Auth too, because the service may check a webhook with Auth.
  return {
    sql,
    proxy,
    outbox,
    tick,
    drain: () => eventually(tick).toEqual([]),
    async signUp() {
      const person = await d.signUp('client')
      const { user_metadata, app_metadata } = person.user
      const row = { ...person.user, raw_user_meta_data: user_metadata, raw_app_meta_data: app_metadata }
      await sql`insert into auth.users select * from jsonb_populate_record(null::auth.users, ${sql.json(row)})`
      await sql`insert into auth.sessions values (${decodeJwt(person.token).session_id}, ${person.id})`
      return person
    },
    async ban(person) {
      changeInAuth(person, { banned_until: FOR_LONG })
      await sql`update auth.users set banned_until = ${FOR_LONG}, updated_at = now() where id = ${person.id}`
    },
    async signOut({ id, token }) {
      d.client.signedOut.add(decodeJwt(token).session_id)
      await sql`delete from auth.sessions where user_id = ${id}`
    },
    async remove({ id }) {
      d.client.users.delete(id)
      await sql`delete from auth.users where id = ${id}`
    },
  }
}

const outcomesFor = (people) => Promise.all(people.map(service.outcomeFor))
const REFUSALS = ['403 user_banned', '401 session_revoked', '401 user_deleted']

test.each(releases)(
  'the service understands each kind of message from the SQL of %s',
  async (name, release) => {
    const project = await createProject(release)
    const people = [await project.signUp(), await project.signUp(), await project.signUp()]
    await project.drain()
    for (const { id, user } of people) expect(await d.row(id)).toMatchObject({ email: user.email })

    await project.ban(people[0])
    await project.signOut(people[1])
    await project.remove(people[2])
    await project.drain()
    expect(await outcomesFor(people)).toEqual(REFUSALS)
    expect(await d.row(people[2].id)).toBeUndefined()

    if (name !== FORMAT_4.name) return
    // No differences: the released SQL and the service still compute the same digests.
    await project.sql`delete from auth_sync_outbox.heartbeat`
    await runCronJobs(project.sql)
    await project.tick()
    expect([...(await d.sql`select differences from auth_sync.heartbeat`)]).toEqual([{ differences: {} }])
  },
)

test.each(releases)(
  'the current SQL upgrades that of %s, and delivers the messages that were waiting',
  async (name, release) => {
    const project = await createProject(release)
    const people = [await project.signUp(), await project.signUp(), await project.signUp()]
    await project.drain()

    // Two messages have failed and wait for a retry. The others are still in pg_net's queue.
    project.proxy.isDown = true
    await project.ban(people[0])
    await project.signOut(people[1])
    expect(await project.tick()).toMatchObject([{ last_failure: '503' }, { last_failure: '503' }])
    await project.remove(people[2])
    const waiting = await project.outbox()

    await project.sql
      .unsafe((name === FORMAT_2.name ? FROM_0_1_0 : '') + readFileSync(current.installSql, 'utf8'))
      .simple()
    expect(await project.outbox()).toEqual(waiting)
    expect([...(await project.sql`select jobname from cron.job order by 1`.values())]).toEqual([
      ['auth-sync-deliver'],
      ['auth-sync-tidy'],
    ])

    project.proxy.isDown = false
    await project.sql`update auth_sync_outbox.message set next_attempt_at = now()`
    const newcomer = await project.signUp()
    await project.drain()
    expect(await outcomesFor(people)).toEqual(REFUSALS)
    expect(await d.row(newcomer.id)).toBeDefined()
  },
)
