// DATABASE_URL=postgres://… node --test example/app.test.ts
import assert from 'node:assert/strict'
import { after, test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { drizzle } from 'drizzle-orm/postgres-js'
import { createTestProjects, type TestUser } from 'supabase-auth-sync/testing'
import { notifications } from './schema.ts'
import { start } from './start.ts'

// A database belongs to one set of projects, so each run makes its own beside that of DATABASE_URL.
const url = new URL(process.env.DATABASE_URL ?? assert.fail('Set DATABASE_URL'))
const server = drizzle(url.href)
const database = `example_${crypto.randomUUID().slice(0, 8)}`
await server.execute(`create database ${database}`)
url.pathname = database

const projects = await createTestProjects()
const { app, auth, db } = await start({ ...projects.env, DATABASE_URL: url.href, LOG_LEVEL: 'silent' })
projects.reportTo(app)

after(async () => {
  await auth.close()
  await Promise.all([projects.close(), db.$client.end()])
  await server.execute(`drop database ${database}`)
  await server.$client.end()
})

async function call(user: TestUser | null, method: string, path: string, body?: object) {
  const headers = { ...user?.headers, 'Content-Type': 'application/json' }
  const response = await app.request(path, { method, headers, body: body && JSON.stringify(body) })
  return response.status === 204 ? 'done' : response.json()
}

const owner = await projects.business.signIn()
const gym = await call(owner, 'POST', '/api/business/companies', { name: 'Gym' })

test('guests see the count of fans, a fan sees their own mark, and a deleted fan no longer counts', async () => {
  const ann = await projects.client.signIn()
  const path = `/favourites/${gym.id}`
  await call(ann, 'PUT', path)
  assert.deepEqual(await call(null, 'GET', path), { fans: 1, mine: false })
  assert.deepEqual(await call(ann, 'GET', path), { fans: 1, mine: true })

  await ann.delete()
  assert.deepEqual(await call(ann, 'GET', path), { fans: 0, mine: false })
})

test('the plan comes from the claims, for users of both projects', async () => {
  const ann = await projects.client.signIn({ claims: { app_metadata: { plan: 'pro' } } })
  assert.deepEqual(await call(ann, 'GET', '/plan'), { plan: 'pro' })
  assert.deepEqual(await call(owner, 'GET', '/plan'), { plan: 'free' })
})

test('forgetting every device takes a second factor', async () => {
  const ann = await projects.client.signIn()
  await call(ann, 'PUT', '/devices/tablet-1')
  assert.deepEqual(await call(ann, 'GET', '/devices'), [{ token: 'tablet-1' }])
  assert.equal((await call(ann, 'DELETE', '/devices')).code, 'insufficient_aal')
  const verified = await projects.client.signIn({ email: ann.email, claims: { aal: 'aal2' } })
  assert.equal(await call(verified, 'DELETE', '/devices'), 'done')
  assert.deepEqual(await call(ann, 'GET', '/devices'), [])
})

test('the plain handler refuses a banned user', async () => {
  const ann = await projects.client.signIn()
  await ann.ban()
  assert.equal((await call(ann, 'GET', '/devices')).code, 'user_banned')
})

test('a user whose customer record is linked is welcomed on their device', async () => {
  const ann = await projects.client.signIn()
  await call(ann, 'PUT', '/devices/phone-1')
  await call(owner, 'POST', `/api/business/companies/${gym.id}/customers`, { email: ann.email })
  await call(ann, 'GET', '/api/client/me')

  for (let tries = 0; tries < 300 && (await db.$count(notifications)) === 0; tries++) await setTimeout(100)
  assert.deepEqual(await db.select({ token: notifications.token }).from(notifications), [
    { token: 'phone-1' },
  ])
})
