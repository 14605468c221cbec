import { describe, expect, test } from 'vitest'
import { cli } from '../support/commands.ts'
import { request } from '../support/http.ts'
import { address, ownWorld } from '../support/world.ts'

const without = (scope) => ({
  [`${scope.toUpperCase()}_SUPABASE_URL`]: '',
  [`${scope.toUpperCase()}_SUPABASE_SECRET_KEY`]: '',
})

describe.each([
  ['client', 'business'],
  ['business', 'client'],
])('with only the %s project', (kept, left) => {
  test('its users get in, and nothing misses the other', async () => {
    const w = await ownWorld({ ...without(left), BUSINESS_COMPANY_CREATION: 'operators' })
    const ann = await w.signUp(kept)
    expect((await ann.get('/me')).outcome).toBe(200)
    await w.hooks[kept].inserted(w[kept].addUser())
    const absent = [
      request(`${w.url}/api/${left}/me`),
      request(`${w.url}/webhooks/${left}`, { method: 'POST' }),
    ]
    expect((await Promise.all(absent)).map((reply) => reply.outcome)).toEqual(Array(2).fill('404 not_found'))
    expect(Object.keys((await w.root.get('/openapi.json')).body.paths).join()).not.toContain(`/${left}`)
    expect((await w.admin.post('/users', { scope: left, email: address() })).outcome).toBe(
      '400 invalid_request',
    )

    await w.sql`insert into users.users (id, email) values (gen_random_uuid(), '')`
    for (const command of [['reconcile', '--delete-unknown'], ['doctor']]) {
      const { code, output } = await cli(command, w.env)
      expect([code, output]).toEqual([0, expect.not.stringContaining(left)])
    }
    expect((await w.admin.get('/status')).body).toEqual(
      expect.not.objectContaining({ [left]: expect.anything() }),
    )
    expect(await w.sql`select from users.users`).toHaveLength(2)
  })

  test("the other's rows, and rows that may be its, are left alone", async () => {
    const w = await ownWorld()
    await (await w.signUp(left)).get('/me')
    await w.sql`insert into users.users (id, email) values (${w[left].addUser().id}, '')`
    expect((await cli(['reconcile', '--force'], { ...w.env, ...without(left) })).code).toBe(0)
    expect(await w.sql`select from users.users`).toHaveLength(2)
  })
})

test.each([
  [
    { ...without('business'), ...without('client') },
    'CLIENT_SUPABASE_URL or BUSINESS_SUPABASE_URL must be set',
  ],
  [{ BUSINESS_SUPABASE_URL: '' }, 'BUSINESS_SUPABASE_URL is not set'],
  [{ CLIENT_SUPABASE_URL: 'http://kong:8000' }, 'CLIENT_ALLOW_HTTP=true'],
])('%o stops start-up', async (settings, told) => {
  await expect((await ownWorld()).another(settings)).rejects.toThrow(told)
})

test('plain http beyond loopback starts once it is allowed', async () => {
  const instance = await (await ownWorld()).another({
    CLIENT_SUPABASE_URL: 'http://kong:8000',
    CLIENT_ALLOW_HTTP: 'true',
  })
  expect((await instance.root.get('/healthz')).outcome).toBe(200)
})
