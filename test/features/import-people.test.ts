import { expect, test } from 'vitest'
import { workbook } from '../support/files.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()

async function imported(file, query) {
  const company = await w.company()
  const reply = await company.import(await file, query)
  return { ...reply, people: (await company.people()).map((person) => person.join()) }
}

const [A, B, P] = ['ann@example.com', 'bo@example.org', '+1 212-555-0101']

test.each([
  [
    'Buyer name,Buyer email,Buyer phone,Attendee name,Attendee email',
    `Ann Lee,${A},${P},Cy Diaz,`,
    'Cy Diaz,,',
  ],
  [
    'Attendee name,Attendee email,Buyer name,Buyer email,Buyer phone',
    `Ann Lee,,"LEE, Ann",${A},${P}`,
    `Ann Lee,${A},${P}`,
  ],
  ['Attendee name,Attendee email,Buyer name,Buyer email', `,${B},Ann Lee,${A}`, `,${B},`],
  ['Attendee name,Attendee email,Buyer name,Buyer email', `,,Ann Lee,${A}`, `Ann Lee,${A},`],
  ['Attendee name,Buyer name,Email', `Cy Diaz,Ann Lee,${A}`, 'Cy Diaz,,'],
  ['Attendee name,Email,Buyer name', `Bo Chan,${B},Ann Lee`, `Bo Chan,${B},`],
  ['Guest name,Buyer email', `Cy Diaz,${A}`, 'Cy Diaz,,'],
  ['Guest name,Guest email,Purchaser name,Purchaser email', `Cy Diaz,,Ann Lee,${A}`, 'Cy Diaz,,'],
  ['Name,Email,Billing email', `Cy Diaz,,${A}`, 'Cy Diaz,,'],
  ['Name,Email,Billing name,Billing email', `Ann Lee,,Ann Lee,${A}`, `Ann Lee,${A},`],
  ['Name,Buyer email', `Cy Diaz,${A}`, 'Cy Diaz,,'],
  ['Name,Billing email', `Bo Chan,${B}`, `Bo Chan,${B},`],
  ['Name,Recipient email', `Cy Diaz,${A}`, 'Cy Diaz,,'],
  ['Name,Email,Contact email', `Cy Diaz,,${A}`, 'Cy Diaz,,'],
  ['Name,Email,Contact name', `,${B},Ann Lee`, `,${B},`],
  ['First name,Last name,Email,Buyer name,Buyer email', `Bo,Chan,${B},Ann Lee,${A}`, `Bo Chan,${B},`],
  ['First name,Last name,Email,Buyer first name,Buyer last name', `Bo,,${B},Ann,Lee`, `Bo,${B},`],
  ['Name,Email,Billing name,Billing email,Billing phone 2', `Cy Diaz,,Ann Lee,${A},${P}`, 'Cy Diaz,,'],
  [
    'Email,Billing name,Billing phone,Shipping name,Shipping phone',
    `${B},Bo Chan,,Ann Lee,${P}`,
    `Bo Chan,${B},`,
  ],
  ['Customer name,Customer email,Contact name,Contact email', `Cy Diaz,,Ann Lee,${A}`, 'Cy Diaz,,'],
  ['Contact 1 name,Contact 1 email,Contact 2 name,Contact 2 email', `Cy Diaz,,Ann Lee,${A}`, 'Cy Diaz,,'],
  ['Name,Sponsor name,Sponsor email,Sponsor phone', `Cy Diaz,Ann Lee,${A},${P}`, 'Cy Diaz,,'],
  ['Name,Email,Sponsor email', `Cy Diaz,,${A}`, 'Cy Diaz,,'],
  ['Teilnehmer Name;Teilnehmer E-Mail;Käufer Name;Käufer E-Mail', `Cy Diaz;;Ann Lee;${A}`, 'Cy Diaz,,'],
  ['Patient name,Contact email', `Bo Chan,${B}`, `Bo Chan,${B},`],
  ['Patient first name,Middle name,Patient last name,Email', `Bo,Li,Chan,${B}`, `Bo Li Chan,${B},`],
  ['Member first name,Last name,Email', `Bo,Chan,${B}`, `Bo Chan,${B},`],
  ['Пациент;Телефон пациента', `Вера;${P}`, `Вера,,${P}`],
  ['Name,Mobile,Home number', 'Bo Chan,,2125550102.0', 'Bo Chan,,2125550102'],
  ['Name,Mobile,Home number', 'Bo Chan,,12', 'Bo Chan,,'],
])('under %s, the row %s is one person', async (header, row, person) => {
  const { body, people } = await imported(`${header}\n${row}`)
  expect([body.errors, people]).toEqual([[], [person]])
})

test('a warning names the other party, whom the caller can import instead', async () => {
  const file = `Attendee name,Attendee email,Buyer name,Buyer email\nCy Diaz,,Ann Lee,${A}`
  expect((await imported(file)).body.warnings).toEqual([expect.stringContaining('"Buyer email"')])
  for (const query of ['?emailColumn=Buyer email', '?nameColumn=3'])
    expect((await imported(file, query)).people).toEqual([`Ann Lee,${A},`])
})

const both = [`Ann Lee,${A},`, `Bo Chan,${B},`]

test.each([
  [`${A};Ann Lee\n${B};Bo Chan`, both],
  [`7\tMs\tAnn\tLee\tNew York\t${A}\n8\tMr\tBo\tChan\tSan Jose\t${B}`, both],
  [`Lee|Ann|Ann Lee|${A}\nChan|Bo|Bo Chan|${B}`, both],
  [`Our customers\n\nAnn Lee,${A}\nBo Chan,${B}`, both],
  [`Cy Diaz,,Ann Lee,${A}\nDi Roe,,Bo Chan,${B}`, both],
  [`Cy Diaz,\nAnn Lee,${A}`, ['Cy Diaz,,', both[0]]],
  [`Ann,Lee,${A}\nMel,Roe,\nBo,Chan,${B}`, [both[0], 'Mel Roe,,', both[1]]],
  [`Ann Lee,${P},Mobile\nBo Chan,2125550102,Home`, [`Ann Lee,,${P}`, 'Bo Chan,,2125550102']],
  [`Cy Diaz,,Member\nAnn Lee,${A},Member`, ['Cy Diaz,,', both[0]]],
  [`Ann,Marie,Lee,${A}\nBo,,Chan,${B}`, [`Ann Marie Lee,${A},`, both[1]]],
  [`ann lee,${A}`, [`ann lee,${A},`]],
  ['Ann Lee\nBo Chan', ['Ann Lee,,', 'Bo Chan,,']],
  [
    workbook([
      ['Ann Lee', A],
      ['Bo Chan', B],
    ]),
    both,
  ],
])('%j is imported with no header, and a warning says how', async (file, people) => {
  const result = await imported(file)
  expect([result.body.errors, result.people]).toEqual([[], people])
  expect(result.body.warnings[0]).toMatch(/No header.*column \d as the (name|firstName)/)
})

test('a column may be chosen by its number, unless that is a header', async () => {
  const rows = `1;Lee;Ann;${B};${A}`
  const query = '?firstNameColumn=3&lastNameColumn=2&emailColumn=5'
  expect((await imported(rows, query)).people).toEqual([both[0]])
  expect((await imported(`No;Sukunimi;Etunimi;Email;Muu\n${rows}`, query)).people).toEqual([both[0]])
  expect((await imported('2,1\nAnn,Bo', '?nameColumn=1')).people).toEqual(['Bo,,'])
  for (const number of [6, 60])
    expect((await imported(rows, `?emailColumn=${number}`)).body.detail).toBe(
      `The file has no column "${number}".`,
    )
})

test.each([
  ['ask at the desk', 'no phone given', 1],
  ['ei ole', 'xxx-xxx-xxxx', 1],
  ['pending', '1', 1],
  ['no-email-on-file', 'private', 1],
  ['#N/A', '#N/A', 0],
  ['none@none', '999-999-9999', 0],
  ['no@email.com', '(___) ___-____', 0],
  ['-@-', '?', 0],
])('the placeholders %j and %j do not cost the row', async (email, phone, warnings) => {
  const { body, people } = await imported(`Name,Email,Phone\nAnn Lee,${email},${phone}`)
  expect([people, body.warnings.length]).toEqual([['Ann Lee,,'], warnings])
})

test('a mistyped email, or a cell that has slipped, is still reported', async () => {
  const { body } = await imported(
    `Name,Email,Phone\nAnn,ann.example.com,\nBo,${P},\nCy,,${A}\nDi,,#NAME?\nEd,${B},${P}`,
  )
  expect(body.errors.map(({ line }) => line)).toEqual([2, 3, 4, 5])
})

test.each([
  [':Dvo=F8=E1k', '?encoding=windows-1250', 'Dvořák', 'windows-1250'],
  [':Ren=C3=A9', '', 'René', 'utf-8'],
  [';CHARSET=UTF-8:Ren=C3=A9', '?encoding=windows-1250', 'René', 'windows-1250'],
])('the quoted-printable name %s with "%s" is %s', async (value, query, name, encoding) => {
  const { body, people } = await imported(`BEGIN:VCARD\r\nFN;QUOTED-PRINTABLE${value}\r\nEND:VCARD`, query)
  expect([people, body.encoding]).toEqual([[`${name},,`], encoding])
})
