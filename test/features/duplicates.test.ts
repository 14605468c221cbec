import { expect, test } from 'vitest'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

async function groupsAt(gym) {
  const groups = []
  for (let cursor = ''; cursor !== null; ) {
    const { body } = await gym.owner.get(
      `${gym.path}/customers/duplicates?limit=1${cursor && `&cursor=${cursor}`}`,
    )
    groups.push(
      ...body.items.map(({ shared, customers }) => `${customers.map(({ name }) => name)} ${shared}`),
    )
    cursor = body.nextCursor
  }
  return groups.sort()
}

const dismiss = async (gym, records) =>
  (await gym.owner.post(`${gym.path}/customers/duplicates/dismiss`, { ids: records.map(({ id }) => id) }))
    .outcome

test('duplicates are paged by group, and a group comes once', async () => {
  const [gym, email, ann] = [await w.company(), address(), await w.signUp('client')]
  await gym.add({ name: 'a1', email: ann.user.email })
  await ann.get('/me')
  await w.sql`insert into companies.company_customer (company_id, name, user_id) values (${gym.id}, 'a2', ${ann.id})`
  for (const fields of [
    { name: 'b1', email, phone: '0151 234' },
    { name: 'b2', email: email.toUpperCase(), phone: '151-234' },
    { name: 'c1', phone: '(11) 91234-5678' },
    { name: 'd1', phone: '(71) 91234-5678' },
    { name: 'c2', phone: '+55 11 912345678' },
    { name: 'd2', phone: '71912345678' },
    { name: 'alone', email: 'noemail@example.com' },
    { name: 'alone', email: 'noemail@example.com' },
  ])
    await gym.add(fields)
  await (await w.company()).add({ email })
  expect(await groupsAt(gym)).toEqual(['a1,a2 user', 'b1,b2 email,phone', 'c1,c2 phone', 'd1,d2 phone'])
})

test.each([
  ['Ana García', 'Ana Garcia Ruiz', 1],
  ['Jonh Smith', 'John Smith', 1],
  ['Chris Ek', 'Christopher Ek', 1],
  ['Ana García', 'Leo García', 0],
])('%s and %s, whose phones only end alike, make %i groups', async (one, other, count) => {
  const gym = await w.company()
  await gym.add({ name: one, phone: '+52 222 155 0101' })
  await gym.add({ name: other, phone: '+52 1 222 155 0101' })
  expect(await groupsAt(gym)).toHaveLength(count)
})

test('a dismissed family is hidden until somebody joins it', async () => {
  const [gym, email] = [await w.company(), address()]
  const add = (name) => gym.add({ name, email })
  const family = [await add('Mia'), await add('Leo'), await add('Eva')]
  expect(await dismiss(gym, [family[0], await (await w.company()).add({ email })])).toBe('404 not_found')
  expect(await dismiss(gym, [family[0], family[0]])).toBe('400 invalid_request')
  expect(await groupsAt(gym)).toEqual(['Mia,Leo,Eva email'])

  expect([await dismiss(gym, family), await dismiss(gym, family), await groupsAt(gym)]).toEqual([
    204,
    204,
    [],
  ])
  await gym.owner.delete(`${gym.path}/customers/${family[2].id}`)
  expect(await groupsAt(gym)).toEqual([])
  await add('Mia Ek')
  expect(await groupsAt(gym)).toEqual(['Mia,Leo,Mia Ek email'])
})

test('the records that a large group shows dismiss all of it', async () => {
  const gym = await w.company()
  await times(25, (n) => gym.add({ name: `Guest ${n}`, phone: '555 0100' }))
  const [group] = (await gym.owner.get(`${gym.path}/customers/duplicates`)).body.items
  expect([group.count, await dismiss(gym, group.customers), await groupsAt(gym)]).toEqual([25, 204, []])
})
