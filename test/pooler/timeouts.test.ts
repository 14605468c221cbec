import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { connect } from '../../src/base/db/connect.ts'
import { useWorld } from '../support/world.ts'
import { relay } from './relay.ts'

const w = useWorld()

test('connect_timeout in the URL waits for a database that wakes after all of our own limits', async () => {
  const url = await relay(w.env.DATABASE_URL, (socket) => sleep(9000, socket))
  const patient = await w.another({ DATABASE_URL: `${url}?connect_timeout=40` })
  expect((await (await patient.signUp('client')).get('/me')).outcome).toBe(200)
})

test.each([
  ['', {}, [3, 4, 8]],
  ['connect_timeout=15', {}, [15, 16, 20]],
  ['queue_timeout=1&query_timeout=2', {}, [3, 1, 2]],
  ['connect_timeout=0', {}, [0, 0, 8]],
  ['connect_timeout=15&query_timeout=2', { query_timeout: 0 }, [15, 16, 0]],
])('?%s with %j in code gives the timeouts %j', (query, code, seconds) => {
  const { options } = connect(`${w.env.DATABASE_URL}?${query}`, w.services.config.database, code).$client
  expect([options.connect_timeout, options.queue_timeout, options.query_timeout]).toEqual(seconds)
})

test('a timeout that is no number stops start-up', async () => {
  await expect(w.another({ DATABASE_URL: `${w.env.DATABASE_URL}?connect_timeout=15s` })).rejects.toThrow(
    'connect_timeout in DATABASE_URL must be a number of seconds',
  )
})
