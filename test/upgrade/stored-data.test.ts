import { decodeJwt } from 'jose'
import { expect, onTestFinished, test } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { cliProcess, run } from '../support/cli.ts'
import { FOR_LONG } from '../support/dates.ts'
import { PNG } from '../support/files.ts'
import { heartbeat } from '../support/heartbeat.ts'
import { request } from '../support/http.ts'
import { changeInAuth, createDeployment, eventually, ok } from './deployment.ts'
import { current, FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4, useRelease } from './releases.ts'

const [first, ...releases] = [FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4].map((format) => [
  format.name,
  useRelease(format),
])
const [, lastRelease] = releases.at(-1)

async function fillCompanies(old, { owner, invitee, ann, bob }) {
  const staff = old.as(owner)
  const path = `/companies/${(await ok(staff.post('/companies', { name: 'Harbour Yoga' }))).id}`
  const add = async (customer) =>
    `${path}/customers/${(await ok(staff.post(`${path}/customers`, customer))).id}`

  await add({ name: 'Ann Lee', email: ann.user.email })
  const mistaken = await add({ name: 'Not Bob', email: bob.user.email })
  for (const person of [ann, bob]) await ok(old.as(person).get('/me'))
  await ok(staff.delete(`${mistaken}/link`))
  await add({ name: 'Cy Muñoz', email: 'cy@example.com' })
  const { code } = await ok(staff.post(`${await add({ name: 'Walk-in' })}/claim`))
  expect((await old.as(bob).post('/me/customers/claim', { code: 'mistyped' })).status).toBe(404)
  const { token } = await ok(staff.post(`${path}/invitations`, { email: invitee.user.email, role: 'admin' }))
  return { claimCode: code, invitationToken: token }
}

async function fillUsers(old, { ann, bob }) {
  const me = old.as(ann)
  await ok(me.patch('/me/profile', { nickname: 'A' }))
  await ok(me.patch('/me/public-profile', { bio: 'Teaches yoga' }))
  await ok(me.post('/me/terms', { version: '1' }))
  await ok(old.as(bob).post('/me/referral', { code: (await ok(me.get('/me/referral'))).code }))
  await ok(old.admin.put(`/users/${ann.id}/grants/entitlement/pro`))
  await ok(old.admin.put(`/users/${ann.id}/external-ids/billing`, { value: 'cus_1' }))
  await ok(
    old.admin.post(`/users/${ann.id}/ledgers/points/entries`, { amount: '12.50', idempotencyKey: '1' }),
  )
}

async function fillSync(d, old, { banned, signedOut, erased }) {
  await ok(old.admin.put(`/users/${banned.id}/ban`, { reason: 'Spam' }))
  d.client.signedOut.add(decodeJwt(signedOut.token).session_id)
  await ok(old.hooks.signedOut(signedOut.token))

  // With Storage down, the deleted user's avatar stays queued for removal.
  await ok(old.as(erased).put('/me/avatar', PNG))
  d.client.fault = (call) => (call.includes('/storage/') ? 503 : undefined)
  await ok(old.as(erased).delete('/me'))

  // Format 3 counts a webhook that Auth contradicts, and queues one that it cannot check. Format 2 believes both.
  for (const phone of ['', '4915100']) await ok(old.hooks.updated({ ...signedOut.user, phone }))
  d.client.fault = (call) => (/\/(storage|admin)\//.test(call) ? 503 : undefined)
  await ok(old.hooks.updated(changeInAuth(signedOut, { phone: '4915112345' })))

  await ok(old.hooks.deliver(heartbeat()))
  expect((await request(`${old.url}/webhooks/client`, { method: 'POST', body: {} })).status).toBe(401)
  await d.sql`insert into auth_sync.adoption (left_alone) values ('{}')`
}

/** Kills the old release's reconcile after its listing, as it asks Auth about a user who is gone. */
async function abandonReconcile(d, release, { id }) {
  d.client.users.delete(id)
  const { child, exited } = run(release.cli, ['reconcile'], d.env)
  d.client.fault = (call) => (call.endsWith(id) && child.kill('SIGKILL') ? 503 : undefined)
  await exited
  d.client.fault = undefined
}

/** Each of our tables, with the columns that it has now. */
const readCatalog = (sql) => sql`
  select format('%I.%I', table_schema, table_name) as name, string_agg(quote_ident(column_name), ', ') as columns
  from information_schema.columns where table_schema in ('users', 'companies', 'auth_sync') group by 1`

async function readRows(sql, tables) {
  const rows = {}
  for (const { name, columns } of tables) {
    const found = await sql.unsafe(
      `select to_jsonb(t) as row from (select ${columns} from ${name}) t order by 1`,
    )
    rows[name] = found.map(({ row }) => row)
  }
  return rows
}

test.each(releases)(
  'every row of %s comes through the migration, and the service goes on with it',
  async (_, release) => {
    const posted = []
    const subscriber = await listen(async (request) => {
      posted.push(await request.json())
      return new Response()
    })
    onTestFinished(subscriber.close)
    const d = await createDeployment({
      EVENT_WEBHOOK_URL: subscriber.url,
      EVENT_WEBHOOK_SECRET: `whsec_${Buffer.alloc(32, 7).toString('base64')}`,
    })
    onTestFinished(d.close)

    const old = await d.serve(release)
    const people = { owner: await d.signUp('business'), invitee: await d.signUp('business') }
    for (const name of ['ann', 'bob', 'banned', 'signedOut', 'erased', 'gone'])
      people[name] = await d.signUp('client')
    for (const person of Object.values(people)) await ok(old.as(person).get('/me'))
    const { claimCode, invitationToken } = await fillCompanies(old, people)
    await fillUsers(old, people)
    await fillSync(d, old, people)
    await eventually(() => posted).not.toHaveLength(0)
    await old.stop()
    await abandonReconcile(d, release, people.gone)
    // Only a checkout in the app's own code takes one of these.
    if (release === lastRelease) await d.sql`insert into auth_sync.person_lock (key) values (1)`
    // As if a minute or two had passed.
    await d.sql`update auth_sync.lease set expires_at = now()`
    await d.sql`update auth_sync.avatar_removal set due_at = now()`

    const tables = await readCatalog(d.sql)
    const before = await readRows(d.sql, tables)
    expect(Object.keys(before).filter((name) => before[name].length === 0)).toEqual([])
    expect(before['auth_sync.reconcile_run']).toMatchObject([{ finished_at: null }])

    expect(await cliProcess(['migrate'], d.env)).toMatchObject({ code: 0 })
    const byId = (rows) => rows.toSorted((a, b) => `${a.id} ${a.scope}`.localeCompare(`${b.id} ${b.scope}`))
    const after = await readRows(d.sql, tables)
    // A run's progress gains the counts that it lacked.
    expect(byId(after['auth_sync.reconcile_run'])).toMatchObject(byId(before['auth_sync.reconcile_run']))
    expect(after).toEqual({
      ...before,
      'auth_sync.reconcile_run': after['auth_sync.reconcile_run'],
      'auth_sync.migration': expect.arrayContaining(before['auth_sync.migration']),
    })

    const service = await d.serve(current)
    const { invitee, ann, bob, banned, signedOut, erased, gone } = people
    await eventually(async () => [
      ...(await d.sql`select id from auth_sync.reconcile_run where finished_at is not null`),
    ]).toEqual([{ id: before['auth_sync.reconcile_run'][0].id }])
    expect(await Promise.all([ann, banned, signedOut, erased, gone].map(service.outcomeFor))).toEqual([
      200,
      '403 user_banned',
      '401 session_revoked',
      '401 user_deleted',
      '401 user_deleted',
    ])
    expect(await ok(service.as(ann).get('/me/export'))).toMatchObject({
      profile: { nickname: 'A' },
      customers: [{ name: 'Ann Lee' }],
      records: { balances: [{ available: '12.50' }], referral: { directCount: 1 } },
    })
    // A link from before the upgrade counts as one that the company knows.
    expect([...(await d.sql`select from companies.company_customer where is_linked_by_email`)]).toEqual([])
    await ok(service.as(invitee).post('/invitations/accept', { token: invitationToken }))
    await ok(service.as(bob).post('/me/customers/claim', { code: claimCode }))
    expect((await ok(service.as(bob).get('/me/customers'))).items).toMatchObject([{ name: 'Walk-in' }])
    const cy = await d.signUp('client', { email: 'cy@example.com' })
    expect((await ok(service.as(cy).get('/me'))).globalName).toBe('Cy Muñoz')

    // The migration knows which values the release had copied, so the app's own stay from then on.
    await d.sql`update users.users set phone = '+4915199' where id = ${bob.id}`
    for (const person of [bob, signedOut])
      await ok(service.hooks.updated(changeInAuth(person, { phone: '' })))
    expect([(await d.row(bob.id)).phone, (await d.row(signedOut.id)).phone]).toEqual(['+4915199', null])
    await ok(service.hooks.updated(changeInAuth(banned, { banned_until: undefined })))
    expect(await d.row(banned.id)).toMatchObject({ banned_until: null, ban_reason: null })

    await eventually(() => d.client.files.size).toBe(0)
    // The subscriber goes on from its cursor, so it has each deletion once.
    const postedDeletions = () =>
      posted.filter(({ type }) => type === 'user.deleted').map(({ userId }) => userId)
    await eventually(postedDeletions).toEqual([erased.id, gone.id])
  },
  120_000,
)

test.each(releases)(
  'of the links that were undone under %s, the upgrade knows which the customer undid',
  async (_, release) => {
    const d = await createDeployment()
    onTestFinished(d.close)
    const old = await d.serve(release)
    const [owner, ann, bob] = [await d.signUp('business'), await d.signUp('client'), await d.signUp('client')]
    const path = `/companies/${(await ok(old.as(owner).post('/companies', { name: 'Gym' }))).id}/customers`
    for (const person of [ann, bob]) {
      const { id } = await ok(old.as(owner).post(path, { email: person.user.email }))
      await ok(old.as(person).get('/me'))
      await ok(
        person === ann
          ? old.as(ann).delete(`/me/customers/${id}/link`)
          : old.as(owner).delete(`${path}/${id}/link`),
      )
    }
    await d.serve(current)
    expect([...(await d.sql`select user_id from companies.undone_link where is_own_doing`)]).toEqual([
      { user_id: ann.id },
    ])
  },
)

test.each([first, ...releases.slice(0, -1)])(
  'what %s wrote while it ran beside the last release is converted',
  async (_, release) => {
    const d = await createDeployment()
    onTestFinished(d.close)
    const old = await d.serve(release)
    const [banned, lifted, blocked] = [
      await d.signUp('client'),
      await d.signUp('client'),
      await d.signUp('client'),
    ]
    for (const { user } of [banned, lifted, blocked]) await ok(old.hooks.inserted(user))
    await ok(old.hooks.updated(changeInAuth(lifted, { banned_until: FOR_LONG })))
    expect((await run(lastRelease.cli, ['migrate'], d.env).exited).code).toBe(0)

    await ok(old.hooks.updated(changeInAuth(banned, { banned_until: FOR_LONG, phone: '4915112345' })))
    await ok(old.hooks.updated(changeInAuth(lifted, { banned_until: undefined })))
    await d.sql`create table public.orders (user_id uuid references users.users)`
    await d.sql`insert into public.orders values (${blocked.id})`
    d.client.users.delete(blocked.id)
    await ok(old.hooks.deleted(blocked.user))
    await old.stop()
    await d.sql`drop table public.orders`

    const service = await d.serve(current)
    expect([await service.outcomeFor(banned), await service.outcomeFor(lifted)]).toEqual([
      '403 user_banned',
      200,
    ])
    await ok(service.hooks.updated(changeInAuth(banned, { banned_until: undefined, phone: '' })))
    expect([await service.outcomeFor(banned), (await d.row(banned.id)).phone]).toEqual([200, null])
    await eventually(() => d.row(blocked.id)).toBeUndefined()
    expect(await d.sql`select from auth_sync.event where type = 'user.deleted'`).toHaveLength(1)
  },
)

test('the users of the last release keep their plans, can be erased by reconcile, and leave nothing to a new account', async () => {
  const d = await createDeployment({ CLIENT_SYNC_METADATA: 'app_metadata.plan' })
  onTestFinished(d.close)
  const old = await d.serve(lastRelease)
  const people = []
  for (const _ of [1, 2, 3, 4, 5])
    people.push(await d.signUp('client', { app_metadata: { plan: 'pro' }, user_metadata: { name: 'Ann' } }))
  for (const person of people) await ok(old.as(person).get('/me'))
  const [paying, revoked, gone, replacedBefore, replacedAfter] = people
  await ok(old.hooks.updated(changeInAuth(revoked, { app_metadata: {} })))
  async function replace(instance, { id, user }) {
    const deletedAt = Date.now() - 1
    const successor = await d.signUp('client', { id })
    await ok(instance.hooks.deleted(user, deletedAt))
    return successor
  }
  d.client.fault = (call) => call.includes('/admin/') && 503
  const successors = [await replace(old, replacedBefore)]
  await old.stop()

  const service = await d.serve(current)
  const unused = { ...revoked, token: await d.client.token(revoked.user, { app_metadata: { plan: 'pro' } }) }
  const me = (person) => ok(service.as(person).get('/me'))
  expect([(await me(paying)).appMetadata, (await me(unused)).appMetadata]).toEqual([{ plan: 'pro' }, {}])
  d.client.fault = undefined
  successors.push(await replace(service, replacedAfter))
  for (const successor of successors)
    expect(await me(successor)).toMatchObject({ globalName: null, appMetadata: {} })
  d.client.users.delete(gone.id)
  expect([(await cliProcess(['reconcile'], d.env)).code, await d.row(gone.id)]).toEqual([0, undefined])
})

test.each([
  ['unique index', '(company_id, user_id)', ['as_company_customer_user_idx']],
  ['index', "(user_id) where status = 'active'", []],
  ['index', '(user_id) include (name) where user_id is not null', []],
])(
  "in an adopted database, the upgrade drops our unused indexes, and not the app's %s on %s under one of their names",
  async (kind, keys, ours) => {
    const d = await createDeployment()
    onTestFinished(d.close)
    await d.sql.file('test/fixtures/existing-schema.sql').simple()
    await d.sql`create index company_customer_name_idx on companies.company_customer (lower(name))`
    await d.sql.unsafe(`create ${kind} company_customer_user_idx on companies.company_customer ${keys}`)
    expect((await run(lastRelease.cli, ['adopt'], d.env).exited).code).toBe(0)
    const indexes = async () =>
      (
        await d.sql`select indexname from pg_indexes where tablename = 'company_customer' order by 1`.values()
      ).flat()
    const before = await indexes()
    expect((await cliProcess(['migrate'], d.env)).code).toBe(0)
    const after = await indexes()
    expect(before.filter((name) => !after.includes(name))).toEqual([
      'as_company_customer_name_idx',
      ...ours,
      'company_customer_phone_idx',
      'company_customer_waiting_idx',
    ])
  },
)
