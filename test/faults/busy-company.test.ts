import { expect, onTestFinished, test, vi } from 'vitest'
import { openDatabase } from '../support/database.ts'
import { libraryOf } from '../support/library.ts'
import { address, ownWorld, times } from '../support/world.ts'

const lockWaits = async (w) =>
  (await w.sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`)
    .length

const csv = (rows) => ['name,email,phone', ...rows].join('\n')

/** Runs `meanwhile` while an import of the company has changed `rows`, and cannot go on. Returns the import's reply. */
async function duringImport(w, company, rows, meanwhile, staff = company.owner) {
  await company.import(csv([...rows, 'Last Ek,last@example.com']))
  const patient = await w.another({ DATABASE_URL: `${w.env.DATABASE_URL}?lock_timeout=50s&query_timeout=50` })
  const { reply } = await w.sql.begin(async (tx) => {
    await tx`select from companies.company_customer where email = 'last@example.com' for update`
    const file = csv([...rows, 'Last Ek,last@example.com'].map((row, n) => `${row},+49 151 ${1_000_000 + n}`))
    const reply = patient.as('business', staff.token).post(`${company.path}/customers/import`, file)
    await vi.waitFor(async () => expect(await lockWaits(w)).toBe(1), 20_000)
    await meanwhile(file)
    return { reply }
  })
  return reply
}

test('while an import holds its records, only the bookings of those records wait', async () => {
  const w = await ownWorld()
  const [company, other, auth] = [
    await w.company(),
    await w.company(),
    libraryOf(w, { env: { LOG_LEVEL: 'silent' } }),
  ]
  const member = await company.hire('member')
  const people = await times(40, (n) => w.signUp('client', { user_metadata: { name: `Person ${n}` } }))
  const users = []
  for (const { token } of people) users.push((await auth.authenticate(token)).user)
  const book = (companyId, person) =>
    auth.customers.ensure({ companyId, ...person }).then(
      () => 'ok',
      ({ code }) => code,
    )

  const rows = users.map(({ globalName, email }) => `${globalName},${email}`)
  const reply = await duringImport(w, company, rows, async () => {
    let isOver = false
    const held = times(40, (n) => book(company.id, { user: users[n] })).finally(() => (isOver = true))
    let rounds = 0
    for (; !isOver; rounds++) {
      const guests = [company, other].flatMap(({ id }) => [1, 2, 3].map(() => book(id, { email: address() })))
      expect(await Promise.all(guests)).toEqual(Array(6).fill('ok'))
    }
    expect([new Set(await held), rounds > 5]).toEqual([new Set(['database_unavailable']), true])
    expect((await company.owner.delete(member.seat)).outcome).toBe(204)
    expect((await company.owner.patch(company.path, { name: 'Renamed' })).outcome).toBe(200)
  })
  expect(reply.body.updated).toBe(41)
  expect(await times(40, (n) => book(company.id, { user: users[n] }))).toEqual(Array(40).fill('ok'))
})

test('an import whose member is removed meanwhile imports nothing', async () => {
  const w = await ownWorld()
  const company = await w.company()
  const member = await company.hire('member')
  const remove = async () => expect((await company.owner.delete(member.seat)).outcome).toBe(204)
  const reply = await duringImport(w, company, ['Ann Ek,ann@example.com'], remove, member)
  expect([reply.outcome, (await company.people()).map(([name]) => name)]).toEqual([
    '404 not_found',
    ['Ann Ek', 'Last Ek'],
  ])
})

test('a second import waits for the first on another instance, for longer than any lock, with no connection', async () => {
  const w = await ownWorld()
  const company = await w.company()
  const quick = await w.another({
    DATABASE_URL: `${w.env.DATABASE_URL}?lock_timeout=100ms`,
    DATABASE_POOL_SIZE: '1',
  })
  const owner = quick.as('business', company.owner.token)
  const seconds = []
  const first = await duringImport(w, company, ['Ann Ek,ann@example.com'], async (file) => {
    seconds.push(owner.post(`${company.path}/customers/import`, file))
    for (const until = Date.now() + 1500; Date.now() < until; )
      expect([(await owner.get(company.path)).outcome, await lockWaits(w)]).toEqual([200, 1])
  })
  expect([first.body.updated, (await seconds[0]).body]).toMatchObject([
    2,
    { updated: 0, created: 0, unchanged: 2 },
  ])
})

test("a company's pages of duplicates take one connection, however many of its staff ask", async () => {
  const w = await ownWorld()
  const [company, other] = [await w.company(), await w.company()]
  const staff = [company.owner, await company.hire('viewer'), await company.hire('viewer')]
  const { pages } = await w.sql.begin(async (tx) => {
    await tx`lock table companies.duplicate_dismissal`
    const pages = times(12, (n) => staff[n % 3].get(`${company.path}/customers/duplicates`))
    await vi.waitFor(async () => expect(await lockWaits(w)).toBeGreaterThan(0))
    const lists = await times(12, () => other.owner.get(`${other.path}/customers`))
    expect([new Set(lists.map(({ outcome }) => outcome)), await lockWaits(w)]).toEqual([new Set([200]), 1])
    return { pages }
  })
  expect(new Set((await pages).map(({ outcome }) => outcome))).toEqual(new Set([200]))
})

test("one company's waits for a lock leave another its place in the queue for a busy row", async () => {
  const w = await ownWorld()
  const [stuck, busy] = [await w.company(), await w.company()]
  const [held, hot] = [await stuck.add({ name: 'Ann' }), await busy.add({ name: 'Bo' })]
  const lock = (tx, { id }) => tx`select from companies.company_customer where id = ${id} for no key update`
  const rename = ({ owner, path }, { id }) => owner.patch(`${path}/customers/${id}`, { name: address() })
  let isOver = false
  const keepBusy = (work) =>
    times(3, async () => {
      while (!isOver) await work()
    })
  const app = openDatabase(w.env.DATABASE_URL)
  onTestFinished(() => app.end())
  const { noise } = await w.sql.begin(async (tx) => {
    await lock(tx, held)
    const noise = Promise.all([
      keepBusy(() => rename(stuck, held)),
      keepBusy(() => app.begin(async (tx) => [await lock(tx, hot), await tx`select pg_sleep(0.06)`])),
    ])
    await vi.waitFor(async () => expect(await lockWaits(w)).toBeGreaterThan(2), 10_000)
    const outcomes = []
    for (const _ of [1, 2, 3, 4]) outcomes.push((await rename(busy, hot)).outcome)
    isOver = true
    expect(outcomes).toEqual([200, 200, 200, 200])
    return { noise }
  })
  await noise
})

test("an import that waits for another instance's holds up no other company's", async () => {
  const w = await ownWorld()
  const [company, other] = [await w.company(), await w.company()]
  const large = csv(Array.from({ length: 2500 }, (_, n) => `Person ${n},person.number.${n}@example.com`))
  const waiting = []
  await duringImport(w, company, ['Ann Ek,ann@example.com'], async () => {
    waiting.push(company.import(large))
    for (const _ of [1, 2, 3]) expect((await other.import(large, '?dryRun=true')).body.created).toBe(2500)
  })
  expect((await waiting[0]).body.created).toBe(2500)
})
