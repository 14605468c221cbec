import { expect, test, vi } from 'vitest'
import { FOR_LONG } from './dates.ts'
import { asRow, createKey } from './fake-project.ts'
import { PNG, workbook } from './files.ts'
import { address, times } from './world.ts'

/** What must hold on every runtime. */
export function scenarios(w) {
  test('three requests in turn and then ten at once all succeed, from a cold start', async () => {
    const people = await times(5, () => w.signUp('client'))
    const cold = await times(5, (index) => people[index].get('/me'))
    const inTurn = [await people[0].get('/me'), await people[1].get('/me'), await people[0].get('/me')]
    const atOnce = await times(10, (index) => people[index % 5].get('/me'))
    expect([...cold, ...inTurn, ...atOnce].map((reply) => reply.outcome)).toEqual(Array(18).fill(200))
  })

  test('the health routes answer', async () => {
    expect((await w.root.get('/healthz')).body).toEqual({ status: 'ok' })
    expect((await w.root.get('/readyz')).body).toEqual({ status: 'ok' })
  })

  test("a client's first request links their offline record and already shows the name", async () => {
    const company = await w.company()
    const email = address()
    const customer = await company.add({ name: 'Ann Lee', email })
    const ann = await w.signUp('client', { email })

    expect((await ann.get('/me')).body).toMatchObject({
      id: ann.id,
      scope: 'client',
      email,
      globalName: 'Ann Lee',
    })
    expect(await company.linkOf(customer)).toBe(ann.id)
    expect((await ann.get('/me/customers')).body).toMatchObject({
      items: [{ id: customer.id, companyName: 'Harbour Yoga' }],
      nextCursor: null,
    })
  })

  test('twenty first requests at once make one row and one link', async () => {
    const email = address()
    await (await w.company()).add({ name: 'Ann Lee', email })
    const ann = await w.signUp('client', { email })

    const replies = await times(20, () => ann.get('/me'))
    expect(replies.map((reply) => [reply.outcome, reply.body.globalName])).toEqual(
      Array(20).fill([200, 'Ann Lee']),
    )
    const events = await w.eventsOf(ann.id)
    for (const type of ['user.created', 'session.started', 'customer.linked']) {
      expect(events.filter((event) => event === type)).toEqual([type])
    }
  })

  test("a session and an acceptance of terms have the peer's address", async () => {
    const ann = await w.signUp('client')
    expect((await ann.post('/me/terms', { version: '1' })).body.ip).toBe('127.0.0.1')
    expect((await ann.get('/me/sessions')).body.items).toMatchObject([{ ip: '127.0.0.1' }])
  })

  test('a newly published RS256 key works without a restart', async () => {
    const ann = await w.signUp('client')
    expect((await ann.get('/me')).outcome).toBe(200)
    const key = await createKey('RS256')
    w.client.keys.push(key)
    expect((await w.as('client', await w.client.token(ann.user, {}, key)).get('/me')).outcome).toBe(200)
  })

  test.each(['business', 'client'])('a %s user edits their own name', async (scope) => {
    const ann = await w.signUp(scope)
    expect((await ann.patch('/me', { globalName: ' Zoë 李 ' })).body.globalName).toBe('Zoë 李')
    expect((await ann.get('/me')).body.globalName).toBe('Zoë 李')
  })

  test("a deleted user's token is refused, and their row is not made again", async () => {
    const ann = await w.signUp('client')
    expect((await ann.get('/me')).outcome).toBe(200)
    w.client.users.delete(ann.id)
    expect((await w.hooks.client.deleted(ann.user)).outcome).toBe(200)
    expect((await ann.get('/me')).outcome).toBe('401 user_deleted')
    expect(await w.row(ann.id)).toBeUndefined()
  })

  test('a ban from a dashboard webhook holds from the next request', async () => {
    const ann = await w.signUp('business')
    expect((await ann.get('/me')).outcome).toBe(200)
    const old_record = asRow(ann.user)
    const record = asRow(Object.assign(ann.user, { banned_until: FOR_LONG.replace('000Z', '12345+00:00') }))
    const body = { type: 'UPDATE', schema: 'auth', table: 'users', record, old_record }
    await w.root.post('/webhooks/business', body, { Authorization: `Bearer ${w.business.webhookBearer}` })
    expect((await ann.get('/me')).outcome).toBe('403 user_banned')
  })

  test('a code-page CSV and a workbook import, and the export streams back unchanged', async () => {
    const company = await w.company()
    expect(
      (await company.import(Buffer.from('Name;E-mail\r\nZo\xeb \x8aim;zoe@example.com', 'latin1'))).body
        .created,
    ).toBe(1)
    const rows = Array.from({ length: 2500 }, (_, n) => [`Person ${n}`, `person${n}@example.org`])
    expect((await company.import(await workbook([['Name', 'Email'], ...rows]))).body.created).toBe(2500)

    const exported = await company.owner.get(`${company.path}/customers/export`)
    expect(exported.body).toContain('Zoë Šim')
    expect((await company.import(exported.bytes)).body).toMatchObject({
      created: 0,
      updated: 0,
      unchanged: 2501,
      errors: [],
    })
  })

  test('an avatar goes to Storage, and leaves it with the account', async () => {
    const ann = await w.signUp('client')
    const stored = () => [...w.client.files.keys()].filter((key) => key.startsWith(ann.id))
    expect((await ann.put('/me/avatar', PNG)).body.avatarUrl).toBe(
      `${w.client.url}/storage/v1/object/public/avatars/${stored()[0]}`,
    )
    expect((await ann.delete('/me')).outcome).toBe(204)
    await vi.waitFor(() => expect(stored()).toEqual([]), 5000)
  })

  test('errors are problem+json with the request id', async () => {
    const reply = await w.root.get('/api/client/me')
    expect(reply.headers.get('content-type')).toBe('application/problem+json')
    expect(reply.headers.get('www-authenticate')).toBe('Bearer')
    expect(reply.body).toMatchObject({
      status: 401,
      code: 'missing_token',
      requestId: reply.headers.get('x-request-id'),
    })
  })

  test('a lost database connection is replaced', async () => {
    const ann = await w.signUp('client')
    await ann.get('/me')
    const logged = w.logs.length
    await w.sql`
      select pg_terminate_backend(pid) from pg_stat_activity
      where datname = current_database() and application_name = 'auth-sync'`
    await vi.waitFor(async () => expect((await ann.get('/me')).outcome).toBe(200), 10_000)
    // A request may have got 503 meanwhile, and later tests expect a log with no error.
    w.logs.splice(logged)
  })
}
