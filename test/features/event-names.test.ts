import { expect, test } from 'vitest'
import { useWorld } from '../support/world.ts'

const w = useWorld()

test.each(['asc', 'desc'])('the feed is filtered by type and paged, in %s order', async (order) => {
  const ann = await w.signUp('client')
  await ann.get('/me')
  for (const key of ['a', 'b']) await w.admin.put(`/users/${ann.id}/grants/plan/${key}`)
  const read = async (rest = '') => (await w.admin.get(`/events?type=grant.added&order=${order}${rest}`)).body

  const { items } = await read()
  expect(new Set(items.map(({ type }) => type))).toEqual(new Set(['grant.added']))
  const { nextCursor } = await read('&limit=1')
  expect((await read(`&cursor=${nextCursor}`)).items).toEqual(items.slice(1))
  expect((await w.admin.get('/events?type=nonsense')).outcome).toBe('400 invalid_request')
})

test('names come beside the events only when asked for, and go with the user', async () => {
  const company = await w.company('Named Gym')
  const customer = await company.add({ name: 'Walk In' })
  const ann = await w.signUp('client', { user_metadata: { name: 'Ann Named' } })
  await ann.get('/me')

  const plain = (await w.admin.get('/events')).body
  expect(JSON.stringify(plain)).not.toMatch(/Named|Walk In|@/)
  const { names, ...page } = (await w.admin.get('/events?names=true')).body
  expect(page).toEqual(plain)
  expect(names).toMatchObject({
    [ann.id]: 'Ann Named',
    [company.id]: 'Named Gym',
    [customer.id]: 'Walk In',
    [company.owner.id]: company.owner.user.email,
  })
  expect((await w.admin.get(`/users/${company.owner.id}`)).body.eventNames[company.id]).toBe('Named Gym')

  await ann.delete('/me')
  expect((await w.admin.get('/events?names=true')).body.names).not.toHaveProperty(ann.id)
})
