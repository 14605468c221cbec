import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { expect, onTestFinished, test } from 'vitest'
import { dump } from '../support/database.ts'
import { FOR_LONG } from '../support/dates.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld()

test('the same email in both projects is two unrelated users', async () => {
  const email = address()
  const staff = await w.signUp('business', { email })
  const client = await w.signUp('client', { email })
  await staff.patch('/me', { globalName: 'At work' })
  expect((await client.get('/me')).body).toMatchObject({ id: client.id, scope: 'client', globalName: null })
  expect((await staff.get('/me')).body).toMatchObject({
    id: staff.id,
    scope: 'business',
    globalName: 'At work',
  })
})

test("nothing from one project changes the other's row with the same id", async () => {
  const staff = await w.signUp('business')
  await staff.get('/me')
  const before = await w.row(staff.id)
  const twin = await w.signUp('client', { id: staff.id, email: address() })

  expect((await twin.get('/me')).outcome).toBe('409 scope_conflict')
  await w.change(twin, { banned_until: FOR_LONG })
  await w.hooks.client.signedOut(staff.token)
  await w.remove(twin)
  expect(await w.row(staff.id)).toEqual(before)
  expect((await staff.get('/me')).outcome).toBe(200)
})

test('when both projects bring one id at once, exactly one gets it', async () => {
  await times(15, async () => {
    const staff = await w.signUp('business')
    const twin = await w.signUp('client', { id: staff.id })
    const replies = await Promise.all([staff.get('/me'), twin.get('/me')])
    expect(replies.map((reply) => reply.outcome).sort()).toEqual([200, '409 scope_conflict'])
  })
})

test('a row that the app brought takes the scope of its next fact and keeps its name', async () => {
  const ann = await w.signUp('client', { user_metadata: { full_name: 'From the provider' } })
  await w.sql`insert into users.users (id, email, full_name) values (${ann.id}, 'old@example.com', 'Ann')`
  expect((await ann.get('/me')).body).toMatchObject({
    scope: 'client',
    email: ann.user.email,
    globalName: 'Ann',
  })
})

test('while Auth is down, an older fact never overwrites a newer one, and a tie goes to the later arrival', async () => {
  const ann = await w.signUp('client')
  w.client.fault = (call) => call.includes('/admin/') && 503
  const later = w.now() + 5000
  const email = async () => (await ann.get('/me')).body.email

  await w.hooks.client.updated({ ...ann.user, email: 'new@example.com', phone: '4915112345' }, later)
  expect((await ann.get('/me')).body).toMatchObject({ email: 'new@example.com', phone: '4915112345' })
  await w.hooks.client.updated({ ...ann.user, email: 'older@example.com' }, later - 1)
  expect(await email()).toBe('new@example.com')
  await w.hooks.client.updated({ ...ann.user, email: 'tie@example.com' }, later)
  expect(await email()).toBe('tie@example.com')
})

test('while Auth is down, facts a microsecond apart keep their order', async () => {
  w.client.fault = (call) => call.includes('/admin/') && 503
  const user = w.client.addUser()
  const at = (email, changed_at) =>
    w.hooks.client.deliver({ type: 'UPDATE', table: 'users', record: { id: user.id, email }, changed_at })
  await at('second@example.com', '2026-01-01T00:00:00.000102+00:00')
  await at('first@example.com', '2026-01-01T00:00:00.000101+00:00')
  expect((await w.row(user.id)).email).toBe('second@example.com')
})

test('a second token within the same second brings its new email', async () => {
  const user = w.client.addUser()
  const claims = { iat: Math.floor(w.now() / 1000), session_id: crypto.randomUUID() }
  await w.as('client', await w.client.token(user, claims)).get('/me')
  const changed = await w.client.token({ ...user, email: 'next@example.com' }, claims)
  expect((await w.as('client', changed).get('/me')).body.email).toBe('next@example.com')
})

test('a newer token neither hides an earlier ban nor lifts it', async () => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  await w.change(ann, { banned_until: 'infinity' }, w.now() - 60_000)
  w.advance(2000)
  expect((await w.as('client', await w.client.token(ann.user)).get('/me')).outcome).toBe('403 user_banned')
})

test('a token already seen costs one query, no write and no call to Supabase, on any instance', async () => {
  // Or the new instance's first chores would settle the users of earlier tests meanwhile.
  await w.chores()
  const other = await w.another()
  // The count is of the whole process. This round starts after the new instance's own, and so outlasts it.
  await other.chores()
  await (await other.signUp('client')).get('/me')
  const ann = await w.signUp('client')
  await ann.get('/me')
  w.advance(1000)
  await w.change(ann, { email: address() })

  const queries = []
  const count = (message) => queries.push(message)
  const [before, calls] = [await dump(w.sql), w.client.calls.length]
  subscribe('tracing:postgres:query:start', count)
  onTestFinished(() => unsubscribe('tracing:postgres:query:start', count))

  expect((await ann.get('/me')).outcome).toBe(200)
  expect((await other.as('client', ann.token).get('/me')).outcome).toBe(200)
  expect(queries.filter((message) => !/pg_type/.test(message.query)).length).toBe(2)
  expect(w.client.calls.length).toBe(calls)
  expect(await dump(w.sql)).toBe(before)
})

test('requests that share a query each get their own user', async () => {
  const people = await times(40, (n) => w.signUp(n % 2 ? 'client' : 'business'))
  await times(40, (n) => people[n].get('/me'))
  const replies = await times(120, (n) => people[n % 40].get('/me'))
  expect(replies.map((reply) => reply.body.id)).toEqual(
    [...people, ...people, ...people].map((person) => person.id),
  )
})

test.each([
  [{ full_name: 'Ann Lee', name: 'ann' }, 'Ann Lee'],
  [{ full_name: ' ', name: 'ann' }, 'ann'],
  [{ full_name: { first: 'Ann' } }, null],
  [{ full_name: 'Ann\0Lee\ud800' }, 'Ann Lee\ufffd'],
  [{ name: 'x'.repeat(999) }, 'x'.repeat(255)],
])('the name in user_metadata is taken with care (%#)', async (user_metadata, globalName) => {
  expect((await (await w.signUp('client', { user_metadata })).get('/me')).body.globalName).toBe(globalName)
})
