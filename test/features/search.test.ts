import { beforeAll, describe, expect, test } from 'vitest'
import { useWorld } from '../support/world.ts'

const w = useWorld()
const query = (search) => `search=${encodeURIComponent(search)}`

const people = [
  { name: 'José Muñoz', phone: '(202) 555-0143' },
  { name: 'Łukasz Weiß', phone: '+44 7700 900123' },
  { name: 'Zoe\u0308 O’Hara', email: 'zh@shop.example' },
  { name: 'Пётр Иванов' },
  { name: '王小明' },
  { name: '100% Xu_' },
]

// Past 1,000 records the search turns to its index.
describe.each([0, 2100])('behind %i other records', (others) => {
  const company = {}
  beforeAll(async () => {
    Object.assign(company, await w.company())
    await w.sql`insert into companies.company_customer (company_id, name) select ${company.id}, 'Filler' from generate_series(1, ${others}::int)`
    for (const person of people) await company.add(person)
    await company.add({ name: 'Regular', email: `regular${others}@example.com` })
    await (
      await w.signUp('client', {
        email: `regular${others}@example.com`,
        phone: '4930111222',
        user_metadata: { name: 'Åsa Ek' },
      })
    ).get('/me')
    await w.sql`update companies.company_customer set is_linked_by_email = false where company_id = ${company.id}`
  })

  test.each([
    ['munoz', 'José Muñoz'],
    ['MUÑOZ, jose', 'José Muñoz'],
    ['2025550143', 'José Muñoz'],
    ['+1 202.555.0143', 'José Muñoz'],
    ['jose 555 0143', 'José Muñoz'],
    ['07700 900123', 'Łukasz Weiß'],
    ['weiss lukasz', 'Łukasz Weiß'],
    ["zoë o'hara", 'Zoe\u0308 O’Hara'],
    ['mailto:ZH@shop.example', 'Zoe\u0308 O’Hara'],
    ['иванов петр', 'Пётр Иванов'],
    ['小明', '王小明'],
    ['xu', '100% Xu_'],
    ['ÑO', 'José Muñoz'],
    ['KA', 'Łukasz Weiß'],
    ['43', 'José Muñoz'],
    ['oz j', 'José Muñoz'],
    ['w', 'Łukasz Weiß'],
    ['qx', undefined],
    ['%', '100% Xu_'],
    ['_', '100% Xu_'],
    ['ek asa', 'Regular'],
    ['jose weiss', undefined],
    [`regular${others}@example.org`, undefined],
    [`regular${others}@example.com`, 'Regular'],
    ['3025550143', undefined],
    ['\\', undefined],
    // The account's own phone is not staff's to know.
    ['4930111222', undefined],
  ])('%s finds %s', async (search, name) => {
    for (const reply of [
      await company.owner.get(`${company.path}/customers?${query(search)}`),
      await w.admin.get(`/customers?companyId=${company.id}&${query(search)}`),
    ])
      expect(reply.body.items.map((item) => item.name)).toEqual(name ? [name] : [])
  })

  test('pages of a search hold each record once', async () => {
    const page = (cursor) => company.owner.get(`${company.path}/customers?search=example&limit=1${cursor}`)
    const one = (await page('')).body
    const two = (await page(`&cursor=${one.nextCursor}`)).body
    expect([one.items[0].name, two.items[0].name, two.nextCursor]).toEqual([people[2].name, 'Regular', null])
  })
})

test('operators find users the same way, and sort them', async () => {
  for (const [name, phone] of [['Íñigo Sortable', '34600111222'], ['ana Sortable'], ['Zed Sortable']])
    await (await w.signUp('client', { phone, user_metadata: { name } })).get('/me')
  const names = async (text) =>
    (await w.admin.get(`/users?${text}`)).body.items.map((user) => user.globalName)
  expect(await names(query('sortable inigo'))).toEqual(['Íñigo Sortable'])
  expect(await names(query('+34 600 11 12 22'))).toEqual(['Íñigo Sortable'])
  expect(await names('search=sortable&sort=globalName&order=asc')).toEqual([
    'ana Sortable',
    'Íñigo Sortable',
    'Zed Sortable',
  ])
})

test.each([7, 90, 100, 400])(
  'a word that every %ith of 5,000 records has is found in all of them, in order',
  async (nth) => {
    const company = await w.company()
    await w.sql`insert into companies.company_customer (company_id, name, created_at)
    select ${company.id}, case when n % ${nth} = 0 then 'Wanted ' || n else 'Filler' end, now() + n * interval '1 ms' from generate_series(1, 5000) as n`
    const names = []
    for (let cursor = ''; cursor !== null; ) {
      const { body } = await company.owner.get(
        `${company.path}/customers?search=wanted${cursor && `&cursor=${cursor}`}`,
      )
      names.push(...body.items.map(({ name }) => name))
      cursor = body.nextCursor
    }
    expect(names).toEqual(Array.from({ length: 5000 / nth }, (_, at) => `Wanted ${(at + 1) * nth}`))
  },
)
