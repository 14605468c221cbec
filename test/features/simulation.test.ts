import { drizzle } from 'drizzle-orm/postgres-js'
import { expect, onTestFinished, test } from 'vitest'
import { sleep } from '../../src/base/time.ts'
import { actions } from '../support/clinic/actions.ts'
import { createPeople, describes } from '../support/clinic/people.ts'
import { libraryOf, refusalOf } from '../support/library.ts'
import { runs } from '../support/runs.ts'
import { createRandom } from '../support/simulation/random.ts'
import { ownWorld } from '../support/world.ts'

// Families, guests, a stranger and staff use one clinic's records at once, on two instances. Each record is one true
// person's, whom only the test knows. The seed fixes every choice, but not which of two statements Postgres runs first.

const STEPS = 30
const { seed: firstSeed, numRuns } = runs(3)

const weights = {
  guestBooks: 6,
  clientBooks: 3,
  staffAdd: 3,
  staffMerge: 8,
  staffImport: 3,
  staffBan: 3,
  staffNoteAllergy: 4,
  staffImportOldExport: 2,
}
const menu = Object.keys(actions).flatMap((name) => Array(weights[name] ?? 1).fill(name))

async function signUp({ w, accounts, owners }, person) {
  const unproved = person.claimedEmail && { email: person.claimedEmail, email_confirmed_at: null }
  const account = await w.signUp('client', {
    email: person.email,
    user_metadata: { name: person.name },
    ...unproved,
  })
  accounts.set(person, account)
  owners.set(account.id, person)
}

async function createClinic(seed) {
  const w = await ownWorld({ LOG_LEVEL: 'silent', RATE_LIMIT_PER_MINUTE: '100000' })
  await w.sql`alter table companies.company_customer add allergy text`
  await w.sql`create table booking (id uuid primary key, customer uuid not null references companies.company_customer on delete cascade)`
  const db = drizzle(w.env.DATABASE_URL)
  onTestFinished(() => db.$client.end())
  const faults = []
  const clinic = {
    w,
    db,
    random: createRandom(seed),
    gym: await w.company(),
    instances: [w, await w.another()],
    libraries: [libraryOf(w), libraryOf(w)],
    people: createPeople(),
    records: [],
    /** Each of these gives the true person, by the id of a record, a booking or a user, by an allergy or by an email. */
    truth: new Map(),
    bookings: new Map(),
    owners: new Map(),
    allergies: new Map(),
    bans: new Map(),
    newBans: new Map(),
    accounts: new Map(),
    /** Those of whom this step asks to lose something, and those whose account it deletes. */
    mayLose: new Set(),
    leaving: new Set(),
    deleted: new Set(),
    faults,
    fault: (kind, about) => faults.push(`${kind}: ${about}`),
  }
  const { relatives, stranger } = clinic.people
  for (const person of [...relatives.filter(({ hasAccount }) => hasAccount), stranger])
    await signUp(clinic, person)
  return clinic
}

async function step(clinic, story) {
  const { random, people } = clinic
  // A step is mostly about one person, so that its actions meet.
  const focus = random.pick(people.customers)
  const chosen = Array.from({ length: 6 }, () => {
    const [name, person] = [random.pick(menu), random.chance(0.7) ? focus : random.pick(people.customers)]
    return { told: `${name} (${person.key})`, start: actions[name](clinic, person), delay: random.below(20) }
  }).filter(({ start }) => start)
  story.push(chosen.map(({ told }) => told).join(', '))
  await Promise.all(chosen.map(({ start, delay }) => sleep(delay).then(start)))
}

async function readRecords(clinic) {
  const { w, truth, people } = clinic
  const rows = await w.sql`select * from companies.company_customer order by created_at, id`
  // An import does not say which records it made, so these are known by what they first hold.
  for (const row of rows)
    if (!truth.has(row.id))
      truth.set(
        row.id,
        people.customers.find((person) => describes(row, person)),
      )
  clinic.records = rows.map((row) => ({ ...row, person: truth.get(row.id) }))
}

function checkRecords({ records, owners, people, fault }) {
  for (const { person, user_id, ...record } of records) {
    if (!describes(record, person))
      fault('a record became somebody else', `${person.key} is ${record.name}, ${record.phone}`)
    if (person === people.stranger && record.email) fault('a record holds an unproved email', record.email)
    const user = owners.get(user_id)
    // A parent may read a child's record, and anybody a record on which staff have typed their email.
    if (user && user !== person && !(user.email && [person.email, record.email].includes(user.email)))
      fault("a user has somebody else's record", `${user.key} has ${person.key}'s`)
  }
}

/** `expected` says whose each booking or allergy is, and `found` on whose record it lies. */
function checkHoldings({ mayLose, fault }, kind, expected, found) {
  for (const [id, person] of expected) {
    if (found.get(id) === person) continue
    expected.delete(id)
    if (found.has(id)) fault(`${kind} reached another person`, `${person.key}'s is with ${found.get(id).key}`)
    else if (!mayLose.has(person)) fault(`${kind} was lost`, person.key)
  }
}

async function check(clinic) {
  const { w, truth, bans, newBans, mayLose, leaving } = clinic
  await readRecords(clinic)
  checkRecords(clinic)
  const bookings = await w.sql`select id, customer from booking`
  checkHoldings(
    clinic,
    'a booking',
    clinic.bookings,
    new Map(bookings.map(({ id, customer }) => [id, truth.get(customer)])),
  )
  checkHoldings(
    clinic,
    'an allergy',
    clinic.allergies,
    new Map(clinic.records.map(({ allergy, person }) => [allergy, person])),
  )

  for (const [email, person] of newBans) if (!mayLose.has(person)) bans.set(email, person)
  for (const [email, { key }] of bans) {
    const asking = clinic.libraries[0].customers.ensure({ companyId: clinic.gym.id, email })
    if ((await refusalOf(asking)) !== '403 customer_banned') clinic.fault('a ban was lost', key)
  }
  for (const person of leaving) await signUp(clinic, person)
  for (const forStep of [newBans, mayLose, leaving]) forStep.clear()
}

test.each(Array.from({ length: numRuns }, (_, run) => firstSeed + run))(
  'no booking or value is lost, or reaches another person (SEED=%i)',
  async (seed) => {
    const [clinic, story] = [await createClinic(seed), []]
    while (story.length < STEPS && clinic.faults.length === 0) {
      await step(clinic, story)
      await check(clinic)
    }
    expect(clinic.faults, story.join('\n')).toEqual([])
    expect(clinic.bookings.size).toBeGreaterThan(0)
  },
)
