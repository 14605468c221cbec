import { expect, test } from 'vitest'
import { cliProcess } from '../support/cli.ts'
import { times, useWorld } from '../support/world.ts'
import { refuse, relay } from './relay.ts'

const w = useWorld()

const FULL =
  '(EMAXCONNSESSION) max clients reached in session mode - max clients are limited to pool_size: 15'

function cappedAt(cap, message = FULL) {
  let clients = 0
  return relay(w.env.DATABASE_URL, (socket) => {
    if (clients >= cap) return refuse(socket, message)
    clients++
    return socket.on('close', () => clients--)
  })
}

test('two instances serve every request on the few connections that they get', async () => {
  // Each has a share of its own, because one that came first could take all.
  const instances = await times(2, async (index) =>
    w.another({ DATABASE_URL: `${await cappedAt(index + 1)}?queue_timeout=30` }),
  )
  const outcomes = await times(40, async (index) => {
    const ann = await instances[index % 2].signUp('client')
    return [(await ann.get('/me')).outcome, (await ann.get('/me/sessions')).outcome]
  })
  expect(outcomes.flat()).toEqual(Array(80).fill(200))
})

test.each([
  FULL,
  'MaxClientsInSessionMode: max clients reached - in Session mode max clients are limited to pool_size',
  'Max client connections reached',
])('with no connection at all, "%s" is a 503 that names the setting', async (message) => {
  const starved = await w.another({ DATABASE_URL: `${await cappedAt(0, message)}?queue_timeout=0.5` })
  expect((await (await starved.signUp('client')).get('/me')).outcome).toBe('503 database_unavailable')
  expect(starved.logs.find((line) => line.includes('request failed'))).toContain('DATABASE_POOL_SIZE')
})

test.each([
  ['Tenant or user not found', '500 misconfigured', 'does not know the user'],
  ['SSL connection is required', '500 misconfigured', 'sslmode'],
  ['Circuit breaker open', '503 database_unavailable', 'POOLER'],
])('"%s" under the same code is a %s', async (message, outcome, cause) => {
  const refused = await w.another({ DATABASE_URL: await cappedAt(0, message) })
  expect((await (await refused.signUp('client')).get('/me')).outcome).toBe(outcome)
  expect(refused.logs.find((line) => line.includes('request failed'))).toContain(cause)
})

test('doctor and migrate name the setting', async () => {
  const tight = await cliProcess(['doctor'], { ...w.env, DATABASE_URL: await cappedAt(3) })
  expect(tight.output).toMatch(/warn +database: there is room for only 3 of 10.*\n.*DATABASE_POOL_SIZE/)
  expect(await cliProcess(['migrate'], { DATABASE_URL: await cappedAt(0) })).toEqual({
    code: 1,
    output: expect.stringContaining('Lower DATABASE_POOL_SIZE'),
  })
})
