import { once } from 'node:events'
import { connect } from 'node:net'
import { expect, onTestFinished, test, vi } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld({ MAX_CONCURRENT_REQUESTS: '10' })

/** Sends a request's head and the first byte of its body. */
async function beginUpload(url, path, headers = '') {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {})
  onTestFinished(() => socket.destroy())
  await once(socket, 'connect')
  socket
    .resume()
    .write(
      `POST ${path} HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: 500\r\n${headers}\r\n{`,
    )
  return socket
}

test('webhooks that never finish arriving hold no place, and the oldest are cut off', async () => {
  const ann = await w.signUp('client')
  const sockets = await times(300, (n) =>
    beginUpload(w.url, n % 2 ? '/webhooks/client' : '/%77ebhooks/client'),
  )
  await vi.waitFor(() => expect(sockets.filter(({ destroyed }) => destroyed)).toHaveLength(300 - 256), 10_000)
  expect([(await ann.get('/me')).outcome, (await w.change(ann, {})).outcome]).toEqual([200, 200])
})

test('a caller who hangs up during an upload is not an outage', async () => {
  const [own, gym] = [await w.another(), await w.company()]
  const bearer = `Authorization: Bearer ${gym.owner.token}\r\n`
  const paths = ['/webhooks/client', '/api/business/companies', `/api/business${gym.path}/customers/import`]
  for (const [path, header] of [
    ...paths.map((path) => [path, bearer]),
    ['/api/admin/reconcile', `Authorization: Bearer ${w.admin.token}\r\n`],
  ]) {
    const socket = await beginUpload(own.url, path, header)
    await own.as('business', gym.owner.token).get(gym.path)
    socket.destroy()
  }
  const failures = () => own.logs.map((line) => JSON.parse(line)).filter(({ route }) => route)
  await vi.waitFor(() => expect(failures().map(({ status }) => status)).toEqual([400, 400, 400, 400]), 5000)
})

test('on Workers too, an upload that is abandoned is a 400', async () => {
  const [worker, gym] = [await launchOnWorkerd(w.env), await w.company()]
  onTestFinished(worker.close)
  const bearer = `Authorization: Bearer ${gym.owner.token}\r\n`
  for (const path of [
    '/webhooks/client',
    '/api/business/companies',
    `/api/business${gym.path}/customers/import`,
  ]) {
    const socket = await beginUpload(worker.url, path, bearer)
    await w.as('business', gym.owner.token).get(gym.path)
    const [answer] = await once(socket.end(), 'data')
    expect([path, String(answer).split(' ')[1]]).toEqual([path, '400'])
  }
})

test.each([
  ['of a known length', 'Content-Length: 2000000\r\n\r\n', ''],
  ['in chunks', 'Transfer-Encoding: chunked\r\n\r\n1e8480\r\n', '\r\n0\r\n\r\n'],
])('after a slow body %s that is too large, the connection takes the next request', async (_, head, tail) => {
  const { owner } = await w.company()
  for (const path of ['/webhooks/client', '/api/business/companies']) {
    const socket = connect(Number(new URL(w.url).port), '127.0.0.1').setEncoding('latin1')
    onTestFinished(() => socket.destroy())
    let answers = ''
    socket.on('data', (text) => (answers += text))
    const half = 'a'.repeat(1_500_000)
    socket.write(`POST ${path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${owner.token}\r\n${head}${half}`)
    await sleep(700)
    socket.write(`${half.slice(1_000_000)}${tail}GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n`)
    await vi.waitFor(() => expect(answers.match(/(?<=HTTP\/1.1 )\d+/g)).toEqual(['413', '200']), 5000)
  }
})

test('on Workers, requests that are cancelled give their places back', async () => {
  const worker = await launchOnWorkerd(w.env)
  onTestFinished(worker.close)
  const gym = await w.company()
  const search = (signal) =>
    fetch(`${worker.url}/api/business${gym.path}/customers?search=ann`, {
      headers: { Authorization: `Bearer ${gym.owner.token}` },
      signal,
    })
  await search()

  await w.sql.begin(async (tx) => {
    await tx`lock table companies.company_member`
    const typing = new AbortController()
    const searches = times(4, () => search(typing.signal).catch(() => {}))
    const waiting = () =>
      w.sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`
    await vi.waitFor(async () => expect(await waiting()).toHaveLength(4), 2500)
    typing.abort()
    await searches
  })
  expect((await search(AbortSignal.timeout(10_000))).status).toBe(200)
})

test('on Workers, one cron run finishes all the deletions that an outage of Auth left', async () => {
  const worker = await launchOnWorkerd(w.env)
  onTestFinished(worker.close)
  const people = await times(40, () => w.signUp('client'))
  for (const person of people) await person.get('/me')
  w.client.fault = () => 503
  for (const person of people) await w.remove(person)
  w.client.fault = undefined

  await w.sql`update auth_sync.pending set due_at = now()`
  await worker.cron()
  expect(
    await w.sql`select from users.users where id = any (${people.map(({ id }) => id)}::uuid[])`,
  ).toHaveLength(0)
})
