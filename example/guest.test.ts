import assert from 'node:assert/strict'
import { test } from 'node:test'
import { startGym } from './test-gym.ts'

const { call, signIn, coach, timetable, yoga, customers } = await startGym()

test("a guest's booking follows her into her account", async () => {
  assert.equal(
    await call(null, 'POST', `${yoga}/checkout`, { email: 'Gina@example.com', name: 'Gina Ray' }),
    'done',
  )
  const gina = await signIn({ email: 'gina@example.com' })
  assert.equal((await call(gina, 'GET', '/account')).bookings.length, 1)
  assert.equal((await call(gina, 'GET', '/api/client/me')).globalName, 'Gina Ray')
})

test('a checkout that fails leaves no record', async () => {
  const refused = await call(null, 'POST', `${timetable}/${crypto.randomUUID()}/checkout`, {
    email: 'hal@example.com',
  })
  assert.equal(refused.code, 'not_found')
  assert.deepEqual((await call(coach, 'GET', `${customers}?search=hal@example.com`)).items, [])
})
