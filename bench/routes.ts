import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { describeRatio, hammerWith, median, type Result, report } from './load.ts'
import { createStage } from './stage.ts'

// An app's routes behind `companyRole` and `companyCustomer`, for known callers, beside its /me. They take turns, as in guard.ts.
//
//   npm run bench:routes -- [--rounds 11] [--against <folder of another build>]…

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '11' },
    against: { type: 'string', multiple: true, default: [] },
  },
})
const [WARMING_ROUNDS, USERS, COMPANIES, OTHER_RECORDS] = [3, 2000, 50, 50_000]

await using stage = await createStage()
const companies = Array.from({ length: COMPANIES }, () => crypto.randomUUID())
const peopleOf = (project) =>
  Promise.all(
    Array.from({ length: USERS }, async (_, n) => {
      const user = project.addUser({ user_metadata: { name: `Person ${n}` } })
      return { id: user.id, company: companies[n % COMPANIES], token: await project.token(user) }
    }),
  )
const [staff, clients] = [await peopleOf(stage.business), await peopleOf(stage.client)]
const requestsOf = (people, path) =>
  people.map(
    ({ company, token }) =>
      `GET ${path.replace(':id', company)} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer ${token}\r\n\r\n`,
  )
const routes = {
  '/me': requestsOf(clients, '/me'),
  companyRole: requestsOf(staff, '/staff/:id'),
  companyCustomer: requestsOf(clients, '/client/:id'),
}

const contenders = []
for (const [place, folder] of ['.', ...values.against].entries()) {
  const { env, sql } = await stage.database(`routes_${place}`)
  const { url } = await stage.start({ ...env, BUILD: resolve(folder) }, 'bench/company-app.ts')
  await hammerWith(url, routes['/me'], 60)
  const columns = (people) =>
    sql`unnest(${people.map(({ id }) => id)}::uuid[], ${people.map(({ company }) => company)}::uuid[]) as given (person, company)`
  await sql`insert into companies.company (id, name) select unnest(${companies}::uuid[]), 'Gym'`
  await sql`insert into users.users (id, scope, email) select person, 'business', '' from ${columns(staff)}`
  await sql`insert into companies.company_member (company_id, user_id, role) select company, person, 'member' from ${columns(staff)}`
  await sql`
    insert into companies.company_customer (company_id, user_id, name, email)
    select company, person, full_name, email from ${columns(clients)} join users.users on id = person`
  await sql`
    insert into companies.company_customer (company_id, name, email)
    select (${companies}::uuid[])[1 + n % ${COMPANIES}::int], 'Guest ' || n, n || '@example.org' from generate_series(1, ${OTHER_RECORDS}::int) as n`
  await hammerWith(url, routes.companyRole, 60)
  for (const [name, requests] of Object.entries(routes))
    contenders.push({
      label: place > 0 ? `${name}, ${folder}` : name,
      url,
      requests,
      results: [] as Result[],
    })
}

for (let round = -WARMING_ROUNDS; round < Number(values.rounds); round++) {
  const first = round % contenders.length
  for (const { url, requests, results } of [...contenders.slice(first), ...contenders.slice(0, first)]) {
    const result = await hammerWith(url, Array(10).fill(requests).flat(), 1)
    if (round >= 0) results.push(result)
  }
}
for (const [place, { label, results }] of contenders.entries()) {
  const ratio =
    place < 3
      ? describeRatio(results, contenders[0].results, 'beside /me')
      : describeRatio(contenders[place % 3].results, results)
  report(label, median(results), place > 0 ? ratio : '')
}
