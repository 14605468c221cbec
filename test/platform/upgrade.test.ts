import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { migrationDates } from '../../src/base/db/migrations.generated.ts'
import { DAY } from '../../src/base/time.ts'
import { reconcile } from '../../src/core/reconcile/reconcile.ts'
import { runChores } from '../../src/core/schedule.ts'
import { cli } from '../support/commands.ts'
import { createDatabase, openDatabase } from '../support/database.ts'
import { ownWorld } from '../support/world.ts'

// Every row that release 2e722f0 held after serving a few users, taken in the middle of a reconcile. Its dates
// move, so that it was always taken two days ago.
const AGE = Date.now() - 2 * DAY - Date.parse('2026-12-19')
const { auth, invitationToken, tables } = JSON.parse(
  readFileSync('test/fixtures/format-1/database.json', 'utf8').replace(/\d{4}-\d\d-\d\d(?=T)/g, (day) =>
    new Date(Date.parse(day) + AGE).toISOString().slice(0, 10),
  ),
)
const byEmail = (name) =>
  [...auth.business, ...auth.client].find((user) => user.email === `${name}@example.com`)

const byId = (a, b) => a.id.localeCompare(b.id)

async function inFormat1() {
  const DATABASE_URL = await createDatabase()
  const sql = openDatabase(DATABASE_URL)
  onTestFinished(() => sql.end())
  await sql.begin(async (tx) => {
    await tx.file('drizzle/0000_core.sql').simple()
    await tx`set local session_replication_role = replica`
    for (const [table, rows] of Object.entries(tables)) {
      const columns = Object.keys(rows[0])
        .filter((name) => name !== 'email_key')
        .map((name) => `"${name}"`)
      await tx.unsafe(
        `insert into ${table} (${columns}) overriding system value
         select ${columns} from jsonb_populate_recordset(null::${table}, $1::text::jsonb)`,
        [JSON.stringify(rows)],
      )
    }
    await tx`select setval('auth_sync.event_id_seq', max(id)) from auth_sync.event`
  })
  return { DATABASE_URL, sql }
}

async function upgraded() {
  const { DATABASE_URL, sql } = await inFormat1()
  expect((await cli(['migrate'], { DATABASE_URL })).code).toBe(0)

  const w = await ownWorld()
  for (const scope of ['business', 'client']) for (const user of auth[scope]) w[scope].addUser(user)
  const recorded = async () =>
    (await sql`select url from auth_sync.project where scope = 'client'`)[0]?.url ?? undefined
  return { w, sql, recorded, start: (env) => w.another({ DATABASE_URL, ...env }) }
}

test('every row of every table comes through', async () => {
  const { sql } = await upgraded()
  for (const [table, rows] of Object.entries(tables)) {
    const stored = (await sql.unsafe(`select to_jsonb(t) as row from ${table} t`)).map(({ row }) => row)
    // A run's progress gains the counts that it lacked.
    const keeps = ({ progress, ...row }) => ({
      ...row,
      ...(progress && { progress: expect.objectContaining({ page: progress.page }) }),
    })
    expect(stored).toEqual(expect.arrayContaining(rows.map((row) => expect.objectContaining(keeps(row)))))
    if (table === 'auth_sync.reconcile_run') expect(stored.toSorted(byId)).toMatchObject(rows.toSorted(byId))
  }
})

const [readUsers, lockUsers, writeUsers, writeCustomers] = [
  'select from users.users',
  'select from users.users for no key update',
  'update users.users set updated_at = now()',
  'update companies.company_customer set updated_at = now()',
]

test.each([
  [lockUsers, writeUsers],
  [readUsers, writeCustomers],
  [writeUsers, writeCustomers],
  [writeCustomers, writeUsers],
])('neither the upgrade nor a transaction under way fails: %s, then %s', async (first, second) => {
  const { DATABASE_URL, sql } = await inFormat1()
  const { migrating } = await sql.begin(async (tx) => {
    await tx.unsafe(first)
    const migrating = cli(['migrate'], { DATABASE_URL })
    const waiting = () =>
      sql`select from pg_stat_activity where datname = current_database() and wait_event = 'relation'`
    await vi.waitFor(async () => expect(await waiting()).toHaveLength(1), 15_000)
    await tx.unsafe(second)
    return { migrating }
  })
  expect(await migrating).toEqual({
    code: 0,
    output: expect.stringContaining(`${migrationDates.length - 1} migration`),
  })
})

test("a row that format 1 blanked loses Auth's name and picture too", async () => {
  const { sql, start } = await upgraded()
  const service = await start()
  const ann = await service.signUp('client')
  await ann.get('/me')
  await sql`create table public.orders (user_id uuid references users.users)`
  await sql`insert into public.orders values (${ann.id})`
  expect((await ann.delete('/me')).status).toBe(204)
  await sql`update users.users set auth_name = 'Ann', auth_avatar = 'https://example.com/ann.png' where id = ${ann.id}`
  await runChores(service.services)
  expect([
    ...(await sql`select auth_name, auth_avatar from users.users where id = ${ann.id}`.values()),
  ]).toEqual([[null, null]])
})

test('the service goes on with it, and records the project once that knows the rows', async () => {
  const { w, recorded, start } = await upgraded()
  const service = await start()
  const as = async (scope, user) => service.as(scope, await w[scope].token(user))
  await vi.waitFor(async () => expect(await recorded()).toBe(w.client.url), 10_000)

  expect((await (await as('client', byEmail('ann'))).get('/me/export')).body).toMatchObject({
    user: { globalName: 'Ann Lee' },
    profile: { nickname: 'A' },
    customers: [{ name: 'Ann Lee' }],
    records: { balances: [{ available: '12.50' }], referral: { directCount: 1 } },
  })
  expect((await (await as('client', byEmail('banned'))).get('/me')).outcome).toBe('403 user_banned')
  expect((await (await as('client', auth.erased)).get('/me')).outcome).toBe('401 user_deleted')
  const invitee = await as('business', byEmail('invitee'))
  expect((await invitee.post('/invitations/accept', { token: invitationToken })).body.role).toBe('admin')
  expect(
    (await (await service.signUp('client', { email: 'cy@example.com' })).get('/me')).body.globalName,
  ).toBe('Cy Muñoz')

  const owner = {
    ...byEmail('unconfirmed'),
    email_confirmed_at: new Date().toISOString(),
    user_metadata: { name: 'Owner' },
  }
  await service.hooks.client.updated(w.client.addUser(owner))
  expect((await service.admin.get(`/users/${owner.id}`)).body.globalName).toBe('Owner')

  w.client.addUser(auth.erased)
  await vi.waitFor(async () => expect((await reconcile(service.services)).status).toBe('done'), 10_000)
  expect((await service.admin.get(`/users/${auth.erased.id}`)).outcome).toBe(200)
})

test('a first start with another project changes no user', async () => {
  const { w, sql, recorded, start } = await upgraded()
  const other = await w.otherProject('client')
  other.addUser()
  const clients = () => sql`select * from users.users where scope = 'client' order by id`
  const before = await clients()
  const wrong = await start(other.env)
  await vi.waitFor(() => expect(wrong.logs.join()).toContain('reconciled'), 10_000)
  expect((await reconcile(wrong.services)).status).toBe('failed')
  expect([await clients(), await recorded()]).toEqual([before, undefined])
})
