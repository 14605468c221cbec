import { afterAll, beforeAll, expect, test } from 'vitest'
import { spawnService } from '../support/cli.ts'
import { rawWorkbook } from '../support/files.ts'
import { callerAt } from '../support/http.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()
const the = {}

const list = (count, make) => Array.from({ length: count }, (_, n) => make(n + 1))
const csv = (count, make, header = 'name,email,phone') => [header, ...list(count, make)].join('\r\n')
const person = (n, suffix = '') =>
  `Жанна Person ${n}${suffix},person${n}@example.com,+49 151 ${1_000_000 + n}`

const quoted = (cells) => cells.map((cell) => `"${cell}"`).join(', ')
const inline = (...cells) =>
  `<row>${cells.map((text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`).join('')}</row>`

beforeAll(async () => {
  the.service = await spawnService({ ...w.env, NODE_OPTIONS: '--max-old-space-size=256' })
  Object.assign(the, { small: await w.company(), large: await w.company() })
  await w.sql`drop index companies.company_customer_search_idx`
  await w.sql`
    insert into companies.company_customer (company_id, name, email, phone)
    select ${the.large.id}, 'Жанна Person ' || n, 'person' || n || '@example.com', '+49 151 ' || 1000000 + n
    from generate_series(1, 200000) as n`
})
afterAll(() => the.service.child.kill('SIGKILL'))

async function outcomeOf({ owner, path }, file, dryRun = true) {
  const staff = callerAt(`${the.service.url}/api/business`, owner.token)
  const { outcome, body } = await staff
    .post(`${path}/customers/import?dryRun=${dryRun}`, await file)
    .catch(() => {
      throw new Error(the.service.output.slice(-2000))
    })
  return outcome === 200 ? body.created + body.updated + body.unchanged + body.errors.length : body.detail
}

const REFUSED = expect.stringMatching(/more memory than this server has\. Split it/)

test.each([
  ['200,000 new rows', 200_000, () => [the.small, csv(200_000, person)]],
  ['200,000 bad rows', 200_000, () => [the.small, csv(200_000, (n) => `Ann ${n},ann${n}@,`)]],
  [
    '80,000 changed rows in a company of 200,000',
    80_000,
    () => [the.large, csv(80_000, (n) => person(n, ' Jr'))],
  ],
  ['200,000 rows in a company of 200,000', REFUSED, () => [the.large, csv(200_000, person)]],
  ['130,000 rows, which are looked up one by one', REFUSED, () => [the.large, csv(130_000, person)]],
  [
    '200,000 new rows, for real',
    200_000,
    async () => [await w.company(), csv(200_000, (n) => `Ann ${n}`, 'name'), false],
  ],
  [
    '60 quoted columns with spaces',
    60_000,
    () => [
      the.small,
      csv(
        60_000,
        (n) => quoted([`Anna ${n}`, `a${n}@x.io`, ...list(58, () => '')]),
        quoted(['name', 'email', ...list(58, (n) => `x${n}`)]),
      ),
    ],
  ],
  [
    'millions of blank lines',
    expect.stringContaining('too many lines'),
    () => [the.small, `name\r\nŁukasz Ek${'\r\n'.repeat(10_000_000)}`],
  ],
  [
    '100,000 vCards',
    100_000,
    () => [
      the.small,
      list(100_000, (n) => `BEGIN:VCARD\r\nFN:Łukasz ${n}\r\nEMAIL:p${n}@x.io\r\nEND:VCARD`).join('\r\n'),
    ],
  ],
  [
    'a workbook of padded texts',
    70_000,
    () => [
      the.small,
      rawWorkbook(
        inline('name', 'email') +
          list(70_000, (n) =>
            inline(`Жанна Person ${n}`.padEnd(1900), `${crypto.randomUUID()}@example.com`),
          ).join(''),
      ),
    ],
  ],
  ['lines of 300,000 cells', REFUSED, () => [the.small, csv(20, () => 'ab,'.repeat(300_000))]],
  [
    'a workbook with 150 MB of texts',
    REFUSED,
    () => [
      the.small,
      rawWorkbook(
        '',
        list(600_000, (n) => `<si><t>${(n * 7919) ** 2}${'я'.repeat(110)}${n ** 3}</t></si>`).join(''),
      ),
    ],
  ],
  [
    'a workbook with one text of 150 MB',
    expect.stringContaining('too large once unpacked'),
    () => [
      the.small,
      rawWorkbook(
        '',
        `<si><t>я${list(150_000, () => crypto.randomUUID().padEnd(1000, 'a')).join('')}</t></si>`,
      ),
    ],
  ],
])('with a 256 MB heap, an import of %s finishes or is refused', async (_, expected, make) => {
  expect(await outcomeOf(...(await make()))).toEqual(expected)
})

test('a few common names that find a whole company are refused too', async () => {
  await w.sql`
    insert into companies.company_customer (company_id, name)
    select ${the.small.id}, 'Guest ' || n % 80 from generate_series(1, 400000) as n`
  expect(
    await outcomeOf(
      the.small,
      csv(80, (n) => `Guest ${n}`, 'name'),
    ),
  ).toEqual(REFUSED)
})
