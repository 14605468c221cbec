import { expect, test } from 'vitest'
import { PNG } from '../support/files.ts'
import { address, times, useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

async function howTheyCompare(stored, typed) {
  const gym = await w.company()
  await times(3, (n) => gym.add({ name: `Other ${n}` }))
  await gym.add({ name: 'José O’Neil', phone: stored })
  const list = async (path) => (await gym.owner.get(`${gym.path}/customers${path}`)).body.items.length > 0
  const found = await list(`?search=${encodeURIComponent(typed)}`)
  const { created } = (await gym.import(`name,phone\nJose O'Neil,${typed}`, '?dryRun=true')).body
  await gym.add({ phone: typed })
  return { found, matched: created === 0, duplicate: await list('/duplicates') }
}

test.each([
  ['0491 570 156', '+61491570156'],
  ['+33 6 39 98 12 34', '06.39.98.12.34'],
  ['612 34 56 78', '0034 612345678'],
  ['(212) 555-0101', '+1 212 555 0101'],
  ['1-212-555-0101', '212.555.0101'],
  ['+44 (0)20 7946 0777', '020 7946 0777'],
  ['20 12 34 56', '+45 20123456'],
  ['8 029 123 4567', '+375 29 123 4567'],
  ['+1 212 555 0101', '011 1 212 555 0101'],
  ['8 916 123-45-67', '+7 916 1234567'],
  ['+61 491 570 156', '61491570156'],
  ['+٩٧١ ٥٠ ١٢٣ ٤٥٦٧', '۰۵۰۱۲۳۴۵۶۷'],
  ['\u202a+81 90‑1234‑5678\u202c', '０９０－１２３４－５６７８'],
])('%s and %s are one phone in a search, an import and the duplicates', async (stored, typed) => {
  expect(await howTheyCompare(stored, typed)).toEqual({ found: true, matched: true, duplicate: true })
})

test.each([
  ['(11) 91234-5678', '(71) 91234-5678'],
  ['212 555 0101', '312 555 0101'],
  ['+1 212 555 0101', '+44 212 555 0101'],
  ['+55 73 99999-1234', '+55 83 99999-1234'],
  ['+55 73 99999-1234', '(83) 99999-1234'],
  ['+61 491 570 156', '+49 1570156'],
])('%s and %s are two phones', async (stored, typed) => {
  expect(await howTheyCompare(stored, typed)).toMatchObject({ matched: false, duplicate: false })
})

test('an email is no name, and a profile is found without its accents', async () => {
  const nameless = await w.signUp('business', { user_metadata: { full_name: address(), name: address() } })
  const [lucia] = await times(2, (n) =>
    w
      .signUp('business', { user_metadata: { name: ['Lucía Díaz', 'Al Diazo'][n] } })
      .then((one) => one.get('/me')),
  )
  expect((await nameless.get('/me')).body.globalName).toBeNull()
  expect((await nameless.get('/profiles?search=Diaz')).body.items[0].globalName).toBe(lucia.body.globalName)
})

test('an email with a curled apostrophe links, whether it is typed now or was stored before', async () => {
  const [gym, di] = [await w.company(), await w.signUp('client', { email: "di.o'neil@example.com" })]
  expect((await gym.add({ email: 'di.o’neil@example.com' })).email).toBe(di.user.email)
  await w.sql`insert into companies.company_customer (company_id, email) values (${gym.id}, 'di.o’neil@example.com')`
  expect((await di.get('/me/customers')).body.items).toHaveLength(2)
})

test('avatarUrl never ends up at a file that we deleted', async () => {
  const ann = await w.signUp('client')
  const upload = async () => (await ann.put('/me/avatar', PNG)).body.avatarUrl
  const first = await upload()
  await ann.patch('/me', { avatarUrl: `${first}?bust=1` })
  await w.chores()
  const files = () => [...w.client.files.keys()].filter((key) => key.startsWith(ann.id))
  expect(files()).toHaveLength(1)

  const second = await upload()
  await w.chores()
  expect(files().map((key) => second.endsWith(key))).toEqual([true])
  expect((await ann.patch('/me', { avatarUrl: first })).body.errors).toEqual([
    { field: 'avatarUrl', message: expect.stringContaining('deleted') },
  ])
})

test('a form part with no filename is named, a null line is no line, and a phone may be spaced', async () => {
  const [ann, form] = [await w.signUp('client'), new FormData()]
  form.set('file', 'bytes')
  const reply = await fetch(`${w.url}/api/client/me/avatar`, {
    method: 'PUT',
    body: form,
    headers: { Authorization: `Bearer ${ann.token}` },
  })
  expect((await reply.json()).detail).toContain('filename')
  const { body } = await ann.patch('/me/profile', {
    address: { line1: 'Quay 1', line2: null },
    phone: '+٤٩ (0)151 2345678',
  })
  expect([body.address, body.phone]).toEqual([{ line1: 'Quay 1' }, '+491512345678'])
})
