import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { expect, onTestFinished, test, vi } from 'vitest'
import { request } from '../support/http.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld()

test('past the limit, requests are shed at once, and the service recovers', async () => {
  const small = await w.another({
    MAX_CONCURRENT_REQUESTS: '10',
    CLIENT_CORS_ORIGINS: 'https://app.example.com',
  })
  const ann = await small.signUp('client')
  await ann.get('/me')

  const outcomes = []
  const replies = []
  await w.sql.begin(async (tx) => {
    await tx`lock table users.users`
    replies.push(times(50, async () => outcomes.push((await ann.get('/me')).outcome)))
    await vi.waitFor(() => expect(outcomes).toEqual(Array(40).fill('503 overloaded')), 3000)
    expect((await small.root.get('/healthz')).outcome).toBe(200)
    for (const [method, status] of [
      ['OPTIONS', 204],
      ['GET', 503],
    ]) {
      const reply = await request(`${small.url}/api/client/me`, {
        method,
        headers: { Origin: 'https://app.example.com' },
      })
      expect([reply.status, reply.headers.get('access-control-allow-origin')]).toEqual([
        status,
        'https://app.example.com',
      ])
    }
  })
  await replies[0]
  expect(outcomes.slice(40)).toEqual(Array(10).fill(200))
  expect((await ann.get('/me')).outcome).toBe(200)
})

test('a database that goes silent gives 503, and is used again when it is back', async () => {
  const target = new URL(w.env.DATABASE_URL)
  const sockets = []
  let silent = false
  const proxy = createServer((near) => {
    const far = connect(Number(target.port), '127.0.0.1')
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.push(
        from
          .on('data', (data) => silent || to.write(data))
          .on('error', () => {})
          .on('close', () => to.destroy()),
      )
    }
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    proxy.close()
    for (const socket of sockets) socket.destroy()
  })

  const behind = await w.another({
    DATABASE_URL: Object.assign(new URL(target), { port: proxy.address().port }).href,
  })
  const ann = await behind.signUp('client')
  await times(5, () => ann.patch('/me', { globalName: 'Ann' }))

  silent = true
  const replies = await Promise.all([
    ann.get('/me'),
    behind.hooks.client.updated(ann.user),
    behind.root.get('/readyz'),
  ])
  expect(replies.map((reply) => reply.outcome)).toEqual(Array(3).fill('503 database_unavailable'))
  silent = false
  await vi.waitFor(
    async () => expect((await ann.patch('/me', { globalName: 'Back' })).outcome).toBe(200),
    40_000,
  )
})

test('/me is answered while an import holds its transaction open, also for a customer whom it has locked', async () => {
  const company = await w.company()
  const ann = await w.signUp('client')
  const [locked, blocker] = [
    await company.add({ email: ann.user.email }),
    await company.add({ email: 'last@example.com' }),
  ]
  const rows = Array.from({ length: 4000 }, (_, n) => `Person ${n},p${n}@example.com`)
  await company.import(['name,email', ...rows].join('\n'))
  const file = [
    'name,email',
    `Ann,${ann.user.email}`,
    ...rows.map((row) => `Dr ${row}`),
    'Last,last@example.com',
  ].join('\n')

  const importing = []
  await w.sql.begin(async (tx) => {
    await tx`select from companies.company_customer where id = ${blocker.id} for update`
    importing.push(company.import(file))
    await vi.waitFor(
      async () =>
        expect(
          await w.sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`,
        ).toHaveLength(1),
      20_000,
    )
    expect([(await ann.get('/me')).outcome, (await company.owner.get('/me')).outcome]).toEqual([200, 200])
  })
  expect((await importing[0]).body.updated).toBe(4002)
  expect((await ann.get('/me')).body.globalName).toBe('Ann')
  expect(await company.linkOf(locked)).toBe(ann.id)
})
