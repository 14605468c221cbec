import * as fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { workbook } from '../support/files.ts'
import { importCostFollowsTheFile } from '../support/import-cost.ts'
import { runs } from '../support/runs.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld()
const people = (count) => [
  ['name', 'email'],
  ...Array.from({ length: count }, (_, n) => [`Person ${n}`, `p${n}@x.io`]),
]
const csv = (rows) => rows.map((row) => row.join()).join('\n')

importCostFollowsTheFile(w)

/** Imports into a company that has `stored` and `others`, whom no row means. */
async function outcome(stored, others, rows) {
  const company = await w.company()
  for (const [name, email, phone] of stored) {
    await w.sql`
      insert into companies.company_customer (company_id, name, email, phone)
      values (${company.id}, ${name || null}, ${email || null}, ${phone || null})`
  }
  await w.sql`insert into companies.company_customer (company_id, name) select ${company.id}, 'Filler' from generate_series(1, ${others}::int)`
  const { body } = await company.import(csv([['name', 'email', 'phone'], ...rows]))
  for (const replacement of body.replacements) delete replacement.customerId
  return { body, people: (await company.people()).filter(([name]) => name !== 'Filler') }
}

// In a large company Postgres picks the customers to compare, and it must not miss a spelling.
const spellings = {
  name: [
    ['Ann Lee', 'ANN  LEE', ' ann\tlee', 'Ann\u00a0Lee', 'A\u200bnn Lee', 'Ann Lee\u007f'],
    ['Zoë Groß', 'ZOE\u0308 GROẞ'],
    ['Οδυσσέας', 'ΟΔΥΣΣΈΑΣ'],
    ['Йосип Їжак', 'и\u0306осип і\u0308жак'],
    ['李 小龙', '李\u3000小龙'],
    ['🙂 Bo', '🙂 BO'],
  ],
  email: [
    ['a@x.io', ' A@X.IO', 'mailto:a@x.io', 'Ann <a@x.io>', 'a@x.io\u200b'],
    ['é@x.io', 'É@x.io'],
    ['\u212a@x.io', 'k@x.io'],
  ],
  phone: [['+49 151 234', '0049151234', '(49) 151-234']],
}

test.each(
  Object.entries(spellings).flatMap(([trait, groups]) =>
    groups.flatMap(([typed, ...others]) => others.map((stored) => [trait, stored, typed])),
  ),
)('a stored %s %j is found by %j in a company of any size', async (trait, stored, typed) => {
  const row = (value) => ['name', 'email', 'phone'].map((column) => (column === trait ? value : ''))
  for (const others of [0, 20])
    expect((await outcome([row(stored)], others, [row(typed)])).body).toMatchObject({
      created: 0,
      errors: [],
    })
})

test('whatever the customers and the file, other customers change nothing of the result', async () => {
  const row = fc.tuple(
    fc.constantFrom('', 'Ann', 'Ann Lee', 'ann lee', 'Bo'),
    fc.constantFrom('', '', 'a@x.io', 'B@x.io', 'b@x.io', 'broken@'),
    fc.constantFrom('', '555', '5-55', '0555', '777'),
  )
  await fc.assert(
    fc.asyncProperty(
      fc.array(row, { minLength: 1, maxLength: 4 }),
      fc.array(row, { minLength: 3, maxLength: 6 }),
      async (stored, rows) => {
        expect(await outcome(stored, 20, rows)).toEqual(await outcome(stored, 0, rows))
      },
    ),
    runs(12, 20_261_220),
  )
}, 600_000)

test('text that Postgres cannot hold spoils only its row', async () => {
  const company = await w.company()
  await company.import(csv(people(20)))
  const { body } = await company.import(
    await workbook([['name'], ['Half _xD83D_'], ['Nul_x0000_l'], ['Ann']]),
  )
  expect([body.created, body.errors.map(({ line }) => line)]).toEqual([2, [2]])
})

/** A company whose imports stop at its lock until `release`. */
async function heldCompany() {
  const company = await w.company()
  const staff = [company.owner, await company.hire('admin')]
  const sql = await w.sql.reserve()
  await sql`begin`
  await sql`select from companies.company where id = ${company.id} for update`
  onTestFinished(() => sql`rollback`.finally(sql.release))
  return { ...company, staff, release: () => sql`rollback` }
}

/**
 * Sends six files to a held company, and waits until one is refused: the other five then have their places.
 * It takes two callers, since only four requests of one caller run at once.
 */
async function fillPlaces(company, file) {
  const outcomes = []
  const send = (n) => company.staff[n % 2].post(`${company.path}/customers/import`, file)
  const all = times(6, async (n) => outcomes.push((await send(n)).outcome))
  await vi.waitFor(() => expect(outcomes).toEqual(['503 overloaded']), 10_000)
  return async () => {
    await company.release()
    await all
    expect(outcomes.slice(1)).toEqual([200, 200, 200, 200, 200])
  }
}

test('large imports leave no place for another, but never hold up a small one of another company', async () => {
  const [busy, other, large] = [await heldCompany(), await w.company(), csv(people(4000))]
  const finish = await fillPlaces(busy, large)
  expect((await other.import(large)).outcome).toBe('503 overloaded')
  expect((await other.import(csv(people(10)))).body.created).toBe(10)
  expect((await other.import(await workbook(people(20)))).body.created).toBe(10)
  await finish()
  expect((await other.import(large)).body.created).toBe(3980)
})

test("a company's small imports take no place of another's", async () => {
  const [busy, other] = [await heldCompany(), await w.company()]
  const finish = await fillPlaces(busy, csv(people(10)))
  expect((await other.import(csv(people(10)))).body.created).toBe(10)
  expect((await other.import(csv(people(4000)))).body.created).toBe(3990)
  await finish()
})

test('a short file with many rows goes in whole', async () => {
  const names = people(3000).map(([name]) => [name])
  for (const file of [csv(names), await workbook(names)]) {
    expect(file.length).toBeLessThan(64 * 1024)
    expect((await (await w.company()).import(file)).body.created).toBe(3000)
  }
})
