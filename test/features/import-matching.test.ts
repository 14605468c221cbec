import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { dump } from '../support/database.ts'
import { whileHeld } from '../support/library.ts'
import { runs } from '../support/runs.ts'
import { times, useWorld } from '../support/world.ts'

const w = useWorld()
const file = (...rows) => ['name,email,phone', ...rows].join('\n')
const asRows = (people) => people.map((person) => person.join(','))

/** A row that ends in * is linked to a user. */
async function companyWith(rows) {
  const company = await w.company()
  for (const row of rows) {
    const [name, email, phone] = row
      .replace('*', '')
      .split(',')
      .map((cell) => cell.replace(';', ',') || null)
    const userId = row.endsWith('*') ? company.owner.id : null
    await w.sql`
      insert into companies.company_customer (company_id, name, email, phone, user_id)
      values (${company.id}, ${name}, ${email}, ${phone}, ${userId})`
  }
  return company
}

test.each([
  [
    'a repeat is reported by line',
    [],
    ['Ann,a@x.io,', 'Ann,A@x.io,', 'Bo,b@x.io,'],
    ['Ann,a@x.io,', 'Bo,b@x.io,'],
    [3],
  ],
  [
    'bad rows are reported and good ones go in',
    [],
    ['Ann,a@,', 'Bo,,4.9E+12', 'Lee, Cy,c@x.io,555', `${'x'.repeat(256)},,`, '-----,,', 'Di,,'],
    ['Di,,'],
    [2, 3, 4, 5, 6],
  ],
  [
    'an email matches, and blanks clear nothing',
    ['Ann,A@x.io,555*'],
    ['Ann Lee,a@x.io,'],
    ['Ann Lee,A@x.io,555'],
    [],
  ],
  [
    'a family in the file stays two people',
    [],
    ['Ann,f@x.io,', 'Bo,f@x.io,'],
    ['Ann,f@x.io,', 'Bo,f@x.io,'],
    [],
  ],
  [
    'a new family member does not replace the known one',
    ['Ann,f@x.io,'],
    ['Bo,f@x.io,', 'Ann,f@x.io,555'],
    ['Ann,f@x.io,555', 'Bo,f@x.io,'],
    [],
  ],
  [
    'a family needs the name',
    ['Ann,f@x.io,', 'Bo,f@x.io,'],
    [',f@x.io,777', 'bo,f@x.io,555'],
    ['Ann,f@x.io,', 'Bo,f@x.io,555'],
    [2],
  ],
  [
    'a phone matches, however it is written',
    ['Ann,,+49 555'],
    ['Ann Lee,a@x.io,0049-555'],
    ['Ann Lee,a@x.io,+49 555'],
    [],
  ],
  ['a shared phone does not rename', ['Ann Lee,,555'], ['Bo Lee,,555'], ['Ann Lee,,555'], [2]],
  [
    'a household in the file stays two people',
    ['Ann,,555'],
    ['Bo,,555', 'Ann,,555'],
    ['Ann,,555', 'Bo,,555'],
    [],
  ],
  ...[
    ['Mia Ek', 'Leo Ek'],
    ['Mia Ek', 'Leo M. Ek'],
    ['Mia L. Ek', 'Leo Ek'],
    ['Mia', 'M. Ek'],
    ['Ahmed Ali', 'Omar Ahmed Ali'],
    ['Ek Mia', 'Ek Leo'],
    ['Ek Siv', 'Ek Ulf'],
    ['Maria Clara', 'Maria Eduarda'],
    ['Mr Ek', 'Mrs Ek'],
    ['Mrs Ek', 'Leo Ek'],
    ['Mia Ek', 'Mia Ek (mum)'],
    ['Ek, Mia', 'Ek, Leo'],
    ['EK Mia', 'EK Leo'],
    ['Anna Maria Ek', 'Anna Lena Ek'],
    ['Daniel Ek', 'Daniela Ek'],
    ['John Smith', 'John Smith Jr'],
    ['Nguyen An', 'Nguyen Binh'],
    ['Kowalski Jan', 'Kowalski Piotr'],
    ['Иванов Иван', 'Иванов Пётр'],
    ['王小明', '王小红'],
  ].map(([stored, given]) => [
    `${stored} does not become ${given}`,
    [`${stored.replace(',', ';')},f@x.io,`],
    [`"${given}",f@x.io,`],
    [`${stored},f@x.io,`, `${given},f@x.io,`],
    [],
  ]),
  [
    'another area code is another person',
    ['Ann,,+55 73 99999-1234'],
    ['Ann,,+55 83 99999-1234'],
    ['Ann,,+55 73 99999-1234', 'Ann,,+55 83 99999-1234'],
    [],
  ],
  [
    'the order of a name does not add to a family',
    ['Ann Lee,f@x.io,', 'Bo Lee,f@x.io,'],
    ['Lee Bo,f@x.io,555'],
    ['Ann Lee,f@x.io,', 'Lee Bo,f@x.io,555'],
    [],
  ],
  ['a title is no other person', ['Ann Lee,a@x.io,'], ['Dr Ann Lee,a@x.io,'], ['Dr Ann Lee,a@x.io,'], []],
  ['an email alone may rename', ['Ann Lee,a@x.io,'], ['Ann Ek,a@x.io,'], ['Ann Ek,a@x.io,'], []],
  [
    'a bad row still shows a family',
    ['Ann,f@x.io,'],
    ['Ann,f@x.io,#REF!', 'Bo,f@x.io,'],
    ['Ann,f@x.io,', 'Bo,f@x.io,'],
    [2],
  ],
  [
    'a row with no email shows a family too',
    ['Ann,f@x.io,555'],
    ['Ann,,555', 'Bo,f@x.io,'],
    ['Ann,f@x.io,555', 'Bo,f@x.io,'],
    [],
  ],
  [
    "one customer's email and another's name is ambiguous",
    ['Bo,f@x.io,111', 'Ann,,555'],
    ['Ann,f@x.io,555'],
    ['Bo,f@x.io,111', 'Ann,,555'],
    [2],
  ],
  ['an initial matches its own word', ['J. Smith,,555'], ['John Smith,,555'], ['John Smith,,555'], []],
  ['an initial does not match the surname', ['S. Smith,,555'], ['John Smith,,555'], ['S. Smith,,555'], [2]],
  ['a name matches', ['Ann Lee,,'], ['ann  lee,a@x.io,555'], ['Ann Lee,a@x.io,555'], []],
  [
    'another email is another person',
    ['Ann,a@x.io,555'],
    ['Ann,b@x.io,555'],
    ['Ann,a@x.io,555', 'Ann,b@x.io,555'],
    [],
  ],
  ['another phone is another person', ['Ann,,555'], ['Ann,,777'], ['Ann,,555', 'Ann,,777'], []],
  [
    'a linked customer is not matched by name or phone',
    ['Ann,,555*'],
    ['Ann,b@x.io,555'],
    ['Ann,,555', 'Ann,b@x.io,555'],
    [],
  ],
  [
    'namesakes are ambiguous',
    ['Ann,a@x.io,', 'Ann,b@x.io,'],
    ['Ann,,555'],
    ['Ann,a@x.io,', 'Ann,b@x.io,'],
    [2],
  ],
  ['two rows do not share one customer', ['Ann,,'], ['Ann,a@x.io,', 'Ann,b@x.io,'], ['Ann,,'], [2, 3]],
])('%s', async (_, before, rows, after, errorLines) => {
  const company = await companyWith(before)
  const { body } = await company.import(file(...rows))
  expect(asRows(await company.people())).toEqual(after)
  expect(body.errors.map((error) => error.line)).toEqual(errorLines)
  expect(body.created + body.updated + body.unchanged + body.errors.length).toBe(rows.length)
  expect((await company.import(file(...rows))).body).toMatchObject({ created: 0, updated: 0 })
})

test('whatever the customers and the file, a second import changes nothing and no email is replaced', async () => {
  const row = fc
    .tuple(
      fc.constantFrom('', 'Ann', 'Ann Lee', 'Bo'),
      fc.constantFrom('', '', 'a@x.io', 'b@x.io'),
      fc.constantFrom('', '555', '777'),
    )
    .map((cells) => cells.join(','))
  const stored = fc.tuple(row, fc.constantFrom('', '', '*')).map((parts) => parts.join(''))
  await fc.assert(
    fc.asyncProperty(
      fc.array(stored, { maxLength: 4 }),
      fc.array(row, { maxLength: 6 }),
      async (before, rows) => {
        const company = await companyWith(before)
        const earlier = await company.people()
        await company.import(file(...rows))
        const once = await company.people()
        expect((await company.import(file(...rows))).body).toMatchObject({ created: 0, updated: 0 })
        expect(await company.people()).toEqual(once)
        for (const [index, [, email]] of earlier.entries()) if (email) expect(once[index][1]).toBe(email)
      },
    ),
    runs(40),
  )
}, 600_000)

test('each record that an import makes or changes has one event, which names the fields', async () => {
  const company = await companyWith(['Ann,a@x.io,', 'Bo,b@x.io,', 'Cy,c@x.io,', 'Di,d@x.io,'])
  await company.import(file('Ann Lee,a@x.io,', 'Bo,b@x.io,555', 'Cy Ek,c@x.io,', 'Di,d@x.io,', 'Ed,,'))
  const events = await w.sql`
    select name, type, data from auth_sync.event e join companies.company_customer c on c.id = e.customer_id
    where e.company_id = ${company.id} and actor_id = ${company.owner.id} order by name`.values()
  expect([...events]).toEqual([
    ['Ann Lee', 'customer.updated', { fields: ['name'] }],
    ['Bo', 'customer.updated', { fields: ['phone'] }],
    ['Cy Ek', 'customer.updated', { fields: ['name'] }],
    ['Ed', 'customer.created', {}],
  ])
})

test('a dry run gives the same report and changes nothing', async () => {
  const company = await companyWith(['Ann,a@x.io,'])
  const rows = file('Ann,a@x.io,555', 'Bo,,', 'Bo,,')
  const before = await dump(w.sql)
  const preview = (await company.import(rows, '?dryRun=true')).body
  expect(await dump(w.sql)).toBe(before)
  expect(preview).toMatchObject({ created: 1, updated: 1, dryRun: true })
  expect((await company.import(rows)).body).toEqual({ ...preview, dryRun: false })
})

test('one file sent to two instances at once goes in once', async () => {
  const [company, other] = [await w.company(), await w.another()]
  const rows = file(...Array.from({ length: 500 }, (_, n) => `P${n},p${n}@x.io,`))
  const replies = await times(4, (n) =>
    (n % 2 ? w : other).as('business', company.owner.token).post(`${company.path}/customers/import`, rows),
  )
  expect(replies.map((reply) => reply.body.created).sort()).toEqual([0, 0, 0, 500])
})

test('a failure near the end leaves nothing of the import', async () => {
  const company = await w.company()
  await w.sql`alter table companies.company_customer add check (name <> 'Poison')`
  const rows = file(...Array.from({ length: 2500 }, (_, n) => `P${n},,`), 'Poison,,')
  expect([(await company.import(rows)).outcome, await company.people()]).toEqual(['409 conflict', []])
})

test.each(['comma', 'semicolon'])(
  'the %s export keeps formulas as text, and imports back unchanged',
  async (delimiter) => {
    const company = await w.company()
    const names = [
      '=1+1',
      '+SUM(A1)',
      '-2',
      '@cmd',
      "'=already",
      "'t Hooft",
      '007',
      'Lee, "Zoë"; 李',
      'Twin',
      'Twin',
    ]
    for (const name of names) await company.add({ name, phone: '0151 1234' })
    const exported = () => company.owner.get(`${company.path}/customers/export?delimiter=${delimiter}`)

    const { bytes, body, headers } = await exported()
    expect([...bytes.subarray(0, 3), headers.get('content-disposition')]).toEqual([
      0xef,
      0xbb,
      0xbf,
      'attachment; filename="customers.csv"',
    ])
    expect(body).not.toMatch(/[,;]"?[=+\-@]|[,;]0151/)
    const elsewhere = await w.company()
    await elsewhere.import(bytes)
    expect((await elsewhere.people()).map(([name, , phone]) => [name, phone])).toEqual(
      [...new Set(names)].map((name) => [name, '0151 1234']),
    )

    await w.sql`insert into companies.company_customer (company_id, name, email) values (${company.id}, ${'\ttwo\r\nlines '}, ' not an email')`
    const before = await company.people()
    expect((await company.import((await exported()).bytes)).body).toMatchObject({
      created: 0,
      updated: 0,
      unchanged: 11,
      errors: [],
    })
    expect(await company.people()).toEqual(before)
  },
)

test('an edited export updates by id', async () => {
  const company = await companyWith(['Ann,old@x.io,'])
  const { body } = await company.owner.get(`${company.path}/customers/export`)
  await company.import(body.replace('Ann,old@x.io', 'Annabel,new@x.io'))
  expect(asRows(await company.people())).toEqual(['Annabel,new@x.io,'])
})

test.each([
  ['Mia Ek', 'Leo Ek'],
  ['Lars Ek', 'Lara Ek'],
  ['Ek', 'Max Ek'],
  ['Ann Lee', 'Ann Smith'],
  ['王小明', '王小红'],
])('sorting one column of an export does not swap %s and %s', async (one, other) => {
  const company = await companyWith([`${one},f@x.io,`, `${other},f@x.io,`])
  const { body } = await company.owner.get(`${company.path}/customers/export`)
  const sorted = body.replace(new RegExp(`${one}|${other}`, 'g'), (name) => (name === one ? other : one))
  expect((await company.import(sorted)).body).toMatchObject({
    updated: 0,
    errors: [{ line: 2 }, { line: 3 }],
  })
})

test.each([
  ['Jonh Smiht', 'John Smith', true],
  ['Chris Ek', 'Christopher Ek', true],
  ['Sean OBrien', "Sean O'Brien", true],
  ['Ann Lee', 'Ann Smith', true],
  ['John Smith', 'John Smith Jr', true],
  ['Ann Marie Lee', 'A. Lee', true],
  ['Ek Siv', 'Ek Ulf', false],
  ['Daniel Ek', 'Daniela Ek', false],
  ['Petr Novák', 'Petra Nováková', false],
  ['Mario Rossi', 'Maria Rossi', false],
  ['Joseph Ek', 'Josephine Ek', false],
  ['Carol Ek', 'Carlo Ek', false],
  ['Mia Ek', 'Pia Ek', false],
  ['Александр Иванов', 'Александра Иванова', false],
  ['王大明', '王小明', false],
  ['Ahmed Ali', 'Omar Ahmed Ali', false],
  ['John Smith Jnr', 'John Smith Snr', false],
  ['Mia Ek', 'Mia and Leo Ek', false],
])('a row with the id of %s may say %s: %s', async (stored, name, isTaken) => {
  const company = await w.company()
  const { id } = await company.add({ name: stored })
  const { body } = await company.import(`id,name\n${id},${name}`)
  expect([await company.people(), body.errors.length]).toEqual([
    [[isTaken ? name : stored, null, null]],
    isTaken ? 0 : 1,
  ])
})

test("a row that gives a nameless record another record's name is told so", async () => {
  const company = await w.company()
  const [{ id }] = [await company.add({ email: 'ann@example.com' }), await company.add({ name: 'Ann Lee' })]
  expect((await company.import(`id,name\n${id},Ann Lee`)).body.errors).toMatchObject([
    { message: expect.stringContaining("another's name") },
  ])
})

test('a dry run shows each value that would be replaced', async () => {
  const company = await w.company()
  const { id } = await company.add({ name: 'Ann Lee', email: 'a@x.io', phone: '555' })
  await company.add({ email: 'b@x.io' })
  const { body } = await company.import(file('Bo,b@x.io,111', 'Ann Smith,a@x.io,777'), '?dryRun=true')
  expect(body.replacements).toEqual([
    { line: 3, customerId: id, field: 'name', before: 'Ann Lee', after: 'Ann Smith' },
    { line: 3, customerId: id, field: 'phone', before: '555', after: '777' },
  ])
})

test.each([
  [
    'give it an email',
    (tx, id) => tx`update companies.company_customer set email = 'own@x.io' where id = ${id}`,
    ['Ann,own@x.io,555'],
  ],
  ['merge it away', (tx, id) => tx`delete from companies.company_customer where id = ${id}`, []],
])('if staff %s during an import, the import comes after them', async (_, change, others) => {
  const company = await w.company()
  const { id } = await company.add({ name: 'Ann', phone: '555' })
  const { body } = await whileHeld(
    w,
    (tx) => change(tx, id),
    () => company.import(file('Ann,a@x.io,555')),
  )
  expect(body).toMatchObject({ created: 1, updated: 0 })
  expect(asRows(await company.people())).toEqual([...others, 'Ann,a@x.io,555'])
})

test('an import sets only the columns that change, and counts no change that a trigger skips', async () => {
  const company = await companyWith(['Ann,a@x.io,'])
  await w.alter(
    `create function skip() returns trigger language plpgsql as 'begin return null; end';
    create trigger skip before insert or update of name on companies.company_customer for each row execute function skip()`,
    'drop function skip cascade',
  )
  expect((await company.import(file('Ann,a@x.io,555'))).body.updated).toBe(1)
  expect((await company.import(file('Ann Lee,a@x.io,'))).outcome).toBe('409 conflict')
  expect((await company.import(file('Bo,b@x.io,'))).body).toMatchObject({
    created: 0,
    warnings: [expect.stringContaining('skipped 1')],
  })
})
