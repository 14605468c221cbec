import assert from 'node:assert/strict'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { callerAt } from '../test/support/http.ts'
import { describeRatio, report, summarise } from './load.ts'
import { populate } from './population.ts'
import { createStage, expectStatus } from './stage.ts'

// Search and small imports in one company of 500,000 records, half of them linked. Another build can serve the same
// database, and the two then take turns at each request.
//
//   npm run bench:company -- [--against <folder of the last release>]

const { against } = parseArgs({ options: { against: { type: 'string' } } }).values

await using stage = await createStage([
  'shared_buffers=1GB',
  'max_wal_size=4GB',
  'maintenance_work_mem=512MB',
])
const { env, sql } = await stage.database('company')
const settings = { ...env, RECONCILE_INTERVAL_MINUTES: '0' }
const service = await stage.start(settings)
await populate(sql, 500_000, 1)

const user = stage.business.addUser()
const token = await stage.business.token(user)
const callerOf = ({ url }: { url: string }) => callerAt(`${url}/api/business/companies`, token)
const owner = callerOf(service)
const other = against && callerOf(await stage.start(settings, resolve(against, 'bin/auth-sync.js')))

async function time<T>(name: string, items: T[], work: (caller: typeof owner, item: T) => Promise<unknown>) {
  const [ours, theirs]: number[][] = [[], []]
  for (const [turn, item] of items.entries()) {
    const builds = [[owner, ours], ...(other ? [[other, theirs]] : [])]
    // The second finds the pages that the first has read, so they go first in turn.
    for (const [caller, latencies] of turn % 2 ? builds.reverse() : builds) {
      const started = performance.now()
      await work(caller, item)
      latencies.push(performance.now() - started)
    }
  }
  const summary = (latencies: number[]) =>
    summarise(
      latencies,
      latencies.reduce((sum, one) => sum + one),
    )
  const inFifths = (all: number[]) =>
    [0, 1, 2, 3, 4].map((fifth) =>
      summary(all.slice((fifth * all.length) / 5, ((fifth + 1) * all.length) / 5)),
    )
  report(name, summary(ours), other ? describeRatio(inFifths(ours), inFifths(theirs)) : '')
}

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
  await time(`Search: ${kind}`, [...people], async (caller, person) => {
    const path = `/${large}/customers?search=${encodeURIComponent(toSearch(person))}`
    const { items } = (await expectStatus(200, caller.get(path))).body
    assert(items.length > 0 || /no/.test(kind))
  })
}

const times = (count: number) => [...Array(count).keys()]
await time('A page of customers', times(200), (caller) =>
  expectStatus(200, caller.get(`/${large}/customers`)),
)
await time('A page of duplicates', times(10), (caller) =>
  expectStatus(200, caller.get(`/${large}/customers/duplicates`)),
)

let files = 0
for (const [size, company] of [
  ['an empty company', empty],
  ['500,000', large],
]) {
  await time(`Ten rows into ${size}`, times(50), (caller) => {
    const file = files++
    const rows = times(10).map(
      (row) => `New ${file} ${row},new${file}.${row}@example.com,0151 ${file} ${row}`,
    )
    return expectStatus(
      200,
      caller.post(`/${company}/customers/import`, ['name,email,phone', ...rows].join('\n')),
    )
  })
}
console.log(`\nPeak memory of the service: ${service.peakMemory()} MB`)
