import assert from 'node:assert/strict'
import { callerAt, webhooksOf } from '../test/support/http.ts'
import { hammer, measure, median, type Result, report } from './load.ts'
import { pick, populate } from './population.ts'
import { createStage, expectStatus } from './stage.ts'

// The same work at 10,000 and at 1,000,000 users and customers.

await using stage = await createStage([
  'shared_buffers=1GB',
  'max_wal_size=4GB',
  'maintenance_work_mem=512MB',
])
const { client } = stage

async function prepare(count: number) {
  const { env, sql } = await stage.database(`users_${count}`)
  // The fake Auth does not hold the million, so no reconcile may run.
  const service = await stage.start({ ...env, RECONCILE_INTERVAL_MINUTES: '0' })
  await populate(sql, count)
  const active = await sql`select id, email from users.users where scope = 'client' order by id limit 2000`
  const tokens = await Promise.all(active.map((user) => client.token(client.addUser({ ...user }))))
  await measure(tokens, 8, (token) => expectStatus(200, callerAt(service.url, token).get('/api/client/me')))
  return { sql, service, tokens, results: [] as Result[] }
}

const [small, large] = [await prepare(10_000), await prepare(1_000_000)]
for (let round = 0; round <= 5; round++) {
  for (const { service, tokens, results } of [small, large]) {
    const result = await hammer(`${service.url}/api/client/me`, Array(25).fill(tokens).flat(), 4)
    if (round > 0) results.push(result)
  }
}
report('/me at 10,000 users', median(small.results))
report(
  '/me at 1,000,000 users',
  median(large.results),
  `${Math.round((100 * median(large.results).rate) / median(small.results).rate)}% of that`,
)

const { sql, service, tokens } = large
const hooks = webhooksOf(client, service.url)

// Two at a time, one for each core, shows the latency. Sixteen shows the rate, and mostly measures their queue.
for (const width of [2, 16]) {
  const waiting =
    await sql`select email from companies.company_customer where user_id is null order by id desc limit 2000`
  const newcomers = waiting.map(({ email }) => client.addUser({ email }))
  const firstTokens = await Promise.all(newcomers.map((user) => client.token(user)))
  const signIn = async (token: string) =>
    assert((await callerAt(service.url, token).get('/api/client/me')).body.globalName)
  const update = (user: object) => expectStatus(200, hooks.updated({ ...user, phone: '4915112345' }))

  report(`First sign-in with linking, ${width} at once`, await measure(firstTokens, width, signIn))
  report(`Update webhook, ${width} at once`, await measure(newcomers, width, update))
  report(
    `Deletion webhook, ${width} at once`,
    await measure(newcomers, width, (user) => expectStatus(200, hooks.deleted(user))),
  )
}

const names = (
  await sql`select full_name from users.users where scope = 'business' order by id limit 300`
).map((row) => row.full_name)
const misspell = (name: string) => name.slice(0, -3) + pick([...'aeioulnr']) + name.slice(-2)
const searches = {
  'full name': (name: string) => name,
  'last name': (name: string) => name.split(' ')[1],
  'first four letters': (name: string) => name.slice(0, 4),
  'full name with a typo': misspell,
  'last name with a typo': (name: string) => misspell(name).split(' ')[1],
  'no such name': (name: string) => [...name].reverse().join(''),
}
const searcher = callerAt(service.url, tokens[0])
for (const [kind, toSearch] of Object.entries(searches)) {
  let found = 0
  const result = await measure(names, 1, async (name) => {
    const { body } = await expectStatus(
      200,
      searcher.get(`/api/client/profiles?search=${encodeURIComponent(toSearch(name))}`),
    )
    if (body.items.some((item) => item.globalName === name)) found++
  })
  report(`Search: ${kind}`, result, `on the first page: ${Math.round((100 * found) / names.length)}%`)
}
console.log(`\nPeak memory of the service: ${service.peakMemory()} MB`)
