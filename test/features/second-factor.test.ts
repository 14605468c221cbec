import { expect, test } from 'vitest'
import { useWorld } from '../support/world.ts'

const w = useWorld()
const factor = (status) => ({ id: crypto.randomUUID(), factor_type: 'totp', status })

test.each([
  [['verified'], 'aal1', false],
  [['unverified', 'verified'], undefined, false],
  [['verified'], 'aal2', true],
  [['unverified'], 'aal1', true],
  [[], 'aal1', true],
])('with factors %j and a token at %s, deletion and the admin API are open: %s', async (held, aal, open) => {
  const factors = held.map(factor)
  for (const scope of ['business', 'client']) {
    const user = w[scope].addUser({ factors })
    const ann = w.as(scope, await w[scope].token(user, { aal }))
    expect((await ann.get('/me')).outcome).toBe(200)
    expect((await ann.delete('/me')).outcome).toBe(open ? 204 : '403 insufficient_aal')
    expect([w[scope].users.has(user.id), Boolean(await w.row(user.id))]).toEqual([!open, !open])
  }

  const operator = w.superadmin.addUser({ factors, app_metadata: { permissions: ['users:read'] } })
  const reply = await w.as('admin', await w.superadmin.token(operator, { aal })).get('/users')
  expect(reply.outcome).toBe(open ? 200 : '403 insufficient_aal')
})

test('an account is not deleted while its factors cannot be read', async () => {
  const ann = await w.signUp('client', { factors: [factor('verified')] })
  await ann.get('/me')
  w.client.fault = (call) => call.startsWith('GET') && 503
  expect((await ann.delete('/me')).outcome).toBe('503 auth_unavailable')
  expect(w.client.users.has(ann.id)).toBe(true)
})
