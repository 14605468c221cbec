import { Webhook } from 'standardwebhooks'
import { expect, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../dev/listen.ts'
import { spawnService } from '../support/cli.ts'
import { FOR_LONG } from '../support/dates.ts'
import { callerAt, webhooksOf } from '../support/http.ts'
import { ownWorld } from '../support/world.ts'

const within15Seconds = (check) => vi.waitFor(check, { timeout: 15_000, interval: 100 })

async function processOf(env) {
  const service = await spawnService(env)
  onTestFinished(() => service.child.kill('SIGKILL'))
  return service
}

/** Stops the process in the middle of the transaction that `start` begins, just before that writes to `table`. */
async function freezeBefore(w, table, { child }, start) {
  const { reply } = await w.sql.begin(async (tx) => {
    await tx.unsafe(`lock table ${table} in share mode`)
    const reply = start()
    const waits = () => w.sql`select from pg_locks where not granted and relation = ${table}::regclass`
    await vi.waitFor(async () => expect(await waits()).not.toHaveLength(0), { timeout: 10_000, interval: 5 })
    child.kill('SIGSTOP')
    return { reply }
  })
  return () => child.kill('SIGCONT') && reply
}

test('a user whose sign-out a frozen instance has begun can be banned, and that instance recovers', async () => {
  const w = await ownWorld()
  const [service, ann] = [await processOf(w.env), await w.signUp('client')]
  await ann.get('/me')
  const hooks = webhooksOf(w.client, service.url)
  const thaw = await freezeBefore(w, 'auth_sync.session', service, () => hooks.signedOut(ann.token))

  await within15Seconds(async () =>
    expect((await w.change(ann, { banned_until: FOR_LONG })).outcome).toBe(200),
  )
  expect((await thaw()).outcome).toBe('503 database_unavailable')
  // No part of the transaction was written on another connection.
  expect(await w.eventsOf(ann.id)).not.toContain('session.ended')
  expect((await hooks.signedOut(ann.token)).outcome).toBe(200)
  expect((await callerAt(`${service.url}/api/client`, ann.token).get('/me')).outcome).toBe('403 user_banned')
})

test("a frozen instance's import gives way to another's, and writes nothing afterwards", async () => {
  const w = await ownWorld()
  const [service, company] = [await processOf(w.env), await w.company()]
  const file = 'name,email\nAnn,ann@example.com'
  const staff = callerAt(`${service.url}/api/business`, company.owner.token)
  const thaw = await freezeBefore(w, 'companies.company_customer', service, () =>
    staff.post(`${company.path}/customers/import`, file),
  )
  const second = company.import(file)
  await within15Seconds(async () => expect(await company.people()).toHaveLength(1))
  expect([(await second).body.created, (await thaw()).outcome]).toEqual([1, '503 database_unavailable'])
  expect(await company.people()).toHaveLength(1)
})

test('events are delivered although an instance froze while it placed and delivered them', async () => {
  const [secret, seen] = [`whsec_${Buffer.alloc(32, 9).toString('base64')}`, []]
  const receiver = await listen(async (request) => {
    seen.push(new Webhook(secret).verify(await request.text(), Object.fromEntries(request.headers)).userId)
    return new Response()
  })
  onTestFinished(receiver.close)
  const w = await ownWorld()
  const settings = { EVENT_WEBHOOK_URL: receiver.url, EVENT_WEBHOOK_SECRET: secret }
  const service = await processOf({ ...w.env, ...settings })
  await vi.waitFor(async () => expect(await w.sql`select from auth_sync.subscriber`).toHaveLength(1), 10_000)

  const ann = await w.signUp('client')
  await freezeBefore(w, 'auth_sync.event_feed', service, () => ann.get('/me'))
  await w.another(settings)
  await within15Seconds(() => expect(seen).toContain(ann.id))
})
