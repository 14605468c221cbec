import { expect, test } from 'vitest'
import { PNG, rawWorkbook, workbook, zip } from '../support/files.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()

const people = [
  ['Lee, Zoë', 'zoe@example.com', '+49 151 0001'],
  ['Šimon O’Neil', null, '0151 0002'],
]
const header = ['name', 'email', 'phone']
const csv = (rows, delimiter = ',', end = '\n') =>
  rows
    .map((row) => row.map((cell) => (cell?.includes(delimiter) ? `"${cell}"` : cell)).join(delimiter))
    .join(end)
const clean = csv([header, ...people])
const utf16 = (text) => Buffer.from(text, 'utf16le')
const windows1252 = (text) => Buffer.from(text.replace('Š', '\x8a').replace('’', '\x92'), 'latin1')

async function imported(file, query) {
  const company = await w.company()
  const reply = await company.import(await file, query)
  return { ...reply, people: await company.people() }
}

test.each([
  ['a clean file', clean],
  ['a byte-order mark and CRLF', `\ufeff${csv([header, ...people], ',', '\r\n')}\r\n`],
  ['CR alone', csv([header, ...people], ',', '\r')],
  ['mixed line ends', clean.replace('\n', '\r\n')],
  ['UTF-16 LE with tabs', utf16(`\ufeff${csv([header, ...people], '\t', '\r\n')}`)],
  ['UTF-16 BE', utf16(`\ufeff${clean}`).swap16()],
  ['UTF-16 with no mark', utf16(clean)],
  ['Windows-1252', windows1252(clean)],
  ['decomposed accents', clean.normalize('NFD')],
  ['NUL padding', clean.replace('Neil', 'Neil\0\0')],
  ['semicolons', csv([header, ...people], ';')],
  ['a sep= line', `sep=^\n${csv([header, ...people], '^')}`],
  ['a title and empty rows', `Customers, December\n\n${clean.replaceAll('\n', '\n,,\n\n')}\n\n`],
  [
    'other headers in another order, and extra columns',
    csv([
      ['Notes', ' Phone number', 'E-mail', 'Full Name'],
      ...people.map(([n, e, p]) => ['two\nlines, quoted', p, e, n]),
    ]),
  ],
  ['a workbook', workbook([header, ...people])],
  [
    'a workbook with a cover sheet, a title and a margin',
    workbook({
      Cover: [['Our gym']],
      List: [['Customers'], [null], ...[header, ...people].map((row) => [null, ...row])],
    }),
  ],
])('%s gives the same customers', async (_, file) => {
  const result = await imported(file)
  expect([result.body.errors, result.people]).toEqual([[], people])
})

test('first and last names are joined', async () => {
  expect((await imported('Last name;First name\nLee;Ann\n;Bo')).people.map(([name]) => name)).toEqual([
    'Ann Lee',
    'Bo',
  ])
  expect((await imported('Name,Surname\nAnn,Lee\nBo Ek,Ek')).people.map(([name]) => name)).toEqual([
    'Ann Lee',
    'Bo Ek',
  ])
})

test.each(['Customer #', 'Customer'])(
  'a column "%s" is not taken for the name beside its parts',
  async (title) => {
    expect((await imported(`${title},First name,Last name,Phone #\n10023,Ann,Lee,555`)).people).toEqual([
      ['Ann Lee', null, '555'],
    ])
  },
)

test('a huge shared string costs no more for being used many times', async () => {
  const rows = `<row><c t="s"><v>0</v></c></row>${'<row><c t="s"><v>1</v></c></row>'.repeat(20_000)}`
  const { body } = await imported(
    rawWorkbook(rows, `<si><t>name</t></si><si><t>${' '.repeat(1_000_000)}</t></si>`),
  )
  expect(body).toMatchObject({ created: 0, errors: [] })
})

test('the reply says when it guessed the encoding, and what it left out', async () => {
  expect((await imported(windows1252('name,notes\nSøren Ågård,x'))).body).toMatchObject({
    encoding: 'windows-1252',
    warnings: [expect.stringContaining('windows-1252, with the letters ø Å å')],
    ignoredColumns: ['notes'],
  })
  expect((await imported(clean)).body).toMatchObject({ encoding: 'utf-8', warnings: [] })
})

test('the caller can name the encoding, the columns and the sheet', async () => {
  const cyrillic = Buffer.from('\xc8\xec\xff;Post\n\xc0\xed\xed\xe0;anna@example.com', 'latin1')
  const query = `?encoding=windows-1251&nameColumn=${encodeURIComponent('Имя')}&emailColumn=post`
  expect((await imported(cyrillic, query)).people).toEqual([['Анна', 'anna@example.com', null]])
  expect(
    (await imported(workbook({ Old: [['name'], ['Ann']], New: [['name'], ['Bo']] }), '?sheet=New')).people,
  ).toEqual([['Bo', null, null]])
})

test('a workbook may have rich text, phonetic hints, formulas and phones as numbers', async () => {
  const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`
  const { body, people } = await imported(
    rawWorkbook(
      `<row>${text('name')}${text('phone')}</row>
       <row r="5"><c r="A5" t="s"><v>0</v></c><c r="B5"><v>4.915112345678E12</v></c></row>
       <row><c t="str"><f>X1</f><v>A &amp; B</v></c></row>
       <row><c t="e"><v>#REF!</v></c></row>`,
      '<si><r><t>田中</t></r><r><t>太郎</t></r><rPh><t>タナカ</t></rPh></si>',
    ),
  )
  expect(people).toEqual([
    ['田中太郎', null, '4915112345678'],
    ['A & B', null, null],
  ])
  expect(body).toMatchObject({ errors: [{ line: 7 }], warnings: [expect.stringContaining('leading 0')] })
})

test('line numbers hold across quoted line ends and long files', async () => {
  const rows = Array.from(
    { length: 3000 },
    (_, n) => `"Person ${n}",p${n}@example.com,"a note\r\non two lines"`,
  )
  const { body } = await imported(`sep=,\r\nname,email,notes\r\n${rows.join('\r\n')}\r\nBad,not-an-email,`)
  expect(body).toMatchObject({ created: 3000, errors: [{ line: 6003 }] })
})

test.each([
  ['is empty', '', '', /empty/],
  [
    'has a second header further down',
    'name,email\nAnn,a@example.com\nname,email,phone\nBo,,555',
    '',
    /Lines 1 and 3/,
  ],
  ['has no header and no people', 'pens,12\nink,3', '', /No header/],
  [
    'has two email columns',
    'name,Email,E-mail\nAnn,a@example.com,b@example.com',
    '',
    /"Email" and "E-mail".*emailColumn/,
  ],
  ['lacks the named column', clean, '?phoneColumn=Handy', /no column "Handy"/],
  [
    'has an unclosed quote',
    'name,email\nAnn,a@example.com\n"Bo,b@example.com\nCy,c@example.com',
    '',
    /Line 3 has a quotation mark/,
  ],
  ['is not in the named encoding', windows1252(clean), '?encoding=utf-8', /not valid utf-8/],
  ['has a mark and a stray byte', Buffer.from('\xef\xbb\xbfname\nZo\xeb', 'latin1'), '', /line 2/],
  ['is a picture', PNG, '', /not text/],
  ['is in UTF-32', Buffer.from('fffe000041000000', 'hex'), '', /UTF-32/],
  ['has an unknown encoding', clean, '?encoding=klingon', /encoding/],
  ['comes with a misspelt dryRun', clean, '?dryrun=true', /dryrun/],
  ['is an old .xls', Buffer.from('d0cf11e0a1b11ae1', 'hex'), '', /\.xls workbook/],
  ['is some other zip', zip({ 'content.xml': '<a/>' }), '', /not an .xlsx/],
  [
    'is a cut-off workbook',
    workbook([header, ...people]).then((bytes) => bytes.subarray(0, 900)),
    '',
    /damaged/,
  ],
  ['has broken XML', rawWorkbook('<row><c>'), '', /damaged/],
  ['has two lists', workbook({ A: [header, people[0]], B: [header, people[1]] }), '', /"A" and "B".*sheet=/],
])('a file that %s is refused with the cause', async (_, file, query, cause) => {
  const result = await imported(file, query)
  expect([result.outcome, result.people]).toEqual(['400 invalid_request', []])
  expect([result.body.detail, ...(result.body.errors ?? []).map((error) => error.field)].join()).toMatch(
    cause,
  )
})

test.each([
  ['over 20 MB', () => Buffer.alloc(20 * 1024 * 1024 + 1, 'a')],
  ['of over 200,000 rows', () => `name\n${'a\n'.repeat(200_001)}`],
  ['that inflates hugely', () => rawWorkbook(' '.repeat(60_000_000))],
])('a file %s is too large', async (_, make) => {
  expect((await imported(make())).outcome).toBe('413 too_large')
})

test('a workbook that lies about its inflated size is refused', async () => {
  const bytes = Buffer.from(await rawWorkbook(' '.repeat(60_000_000)))
  bytes.writeUInt32LE(1000, bytes.lastIndexOf('PK\x01\x02', undefined, 'latin1') + 24)
  expect((await imported(bytes)).outcome).toBe('400 invalid_request')
})
