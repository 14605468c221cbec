import assert from 'node:assert/strict'
import { test } from 'node:test'
import { startGym } from './test-gym.ts'

const { call, signIn, coach, timetable, yoga, startsAt, customers } = await startGym()

test("the timetable shows the coach's name", async () => {
  assert.equal((await call(null, 'GET', timetable))[0].coach, 'Kim Park')
})

test('a client books, and their export has the booking', async () => {
  const [ann, bob] = [await signIn(), await signIn()]
  assert.equal(await call(ann, 'PUT', `${yoga}/booking`), 'done')
  assert.deepEqual((await call(ann, 'GET', '/api/client/me/export')).app, {
    wantsReminders: true,
    bookings: [{ title: 'Yoga', startsAt }],
  })
  assert.deepEqual(await call(bob, 'GET', '/account'), { wantsReminders: true, bookings: [] })
})

test('a banned customer cannot book, even after unlinking the record', async () => {
  const ann = await signIn()
  await call(ann, 'PUT', `${yoga}/booking`)
  const [{ id }] = (await call(ann, 'GET', '/api/client/me/customers')).items
  await call(coach, 'PATCH', `${customers}/${id}`, { status: 'banned' })
  await call(ann, 'DELETE', `/api/client/me/customers/${id}/link`)

  assert.equal((await call(ann, 'PUT', `${yoga}/booking`)).code, 'customer_banned')
  assert.equal((await call(null, 'POST', `${yoga}/checkout`, { email: ann.email })).code, 'customer_banned')
})
