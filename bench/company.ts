import assert from 'node:assert/strict'
import { callerAt } from '../test/support/http.ts'
import { measure, report } from './load.ts'
import { populate } from './population.ts'
import { createStage, expectStatus } from './stage.ts'

// Search and small imports in one company of 500,000 records, half of them linked.

await using stage = await createStage([
  'shared_buffers=1GB',
  'max_wal_size=4GB',
  'maintenance_work_mem=512MB',
])
const { env, sql } = await stage.database('company')
const service = await stage.start({ ...env, RECONCILE_INTERVAL_MINUTES: '0' })
await populate(sql, 500_000, 1)

const user = stage.business.addUser()
const owner = callerAt(`${service.url}/api/business/companies`, await stage.business.token(user))
const empty = (await owner.post('', { name: 'Empty' })).body.id
const [{ company_id: large }] =
  await sql`insert into companies.company_member (company_id, user_id, role) values (md5('0')::uuid, ${user.id}, 'owner') returning company_id`

const people = await sql`select name, email, phone from companies.company_customer order by id limit 200`
const searches: Record<string, (person: (typeof people)[number]) => string> = {
  'last name, then first': ({ name }) => name.split(' ').reverse().join(' '),
  'last name': ({ name }) => name.split(' ')[1],
  'first three letters': ({ name }) => name.slice(0, 3),
  email: ({ email }) => email,
  "a phone's digits": ({ phone }) => phone.replace(/\D/g, ''),
  'no such name': ({ name }) => [...name].reverse().join(''),
  'two letters that nobody has': () => 'qx',
}
for (const [kind, toSearch] of Object.entries(searches)) {
  const search = async (person: (typeof people)[number]) => {
    const path = `/${large}/customers?search=${encodeURIComponent(toSearch(person))}`
    const { items } = (await expectStatus(200, owner.get(path))).body
    assert(items.length > 0 || /no/.test(kind))
  }
  report(`Search: ${kind}`, await measure([...people], 1, search))
}

const duplicates = () => expectStatus(200, owner.get(`/${large}/customers/duplicates`))
report('A page of duplicates', await measure([1, 2, 3, 4, 5], 1, duplicates))

for (const [size, company] of [
  ['an empty company', empty],
  ['500,000', large],
]) {
  const importTen = (file: number) => {
    const rows = Array.from(
      { length: 10 },
      (_, row) => `New ${file} ${row},new${file}.${row}@example.com,0151 ${file} ${row}`,
    )
    return expectStatus(
      200,
      owner.post(`/${company}/customers/import`, ['name,email,phone', ...rows].join('\n')),
    )
  }
  report(`Ten rows into ${size}`, await measure([...Array(50).keys()], 1, importTen))
}
console.log(`\nPeak memory of the service: ${service.peakMemory()} MB`)
