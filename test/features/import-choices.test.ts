import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { useWorld } from '../support/world.ts'

const w = useWorld({ LOG_LEVEL: 'silent' })

async function imported(file, query = '') {
  const company = await w.company()
  const reply = await company.import(
    /\.(csv|xlsx)$/.test(file) ? readFileSync(`test/fixtures/tickets/${file}`) : file,
    query,
  )
  return { ...reply, people: (await company.people()).map(String).sort() }
}

test.each([
  ['pretix-positions.csv', /"Email" and "Attendee email"/],
  ['tito.csv', /"Ticket Email" and "Order Email"/],
  [
    'Ann Lee,ann@example.com,bo@example.com\nCy Vale,cy@example.com,bo@example.com',
    /"Column 2" and "Column 3"/,
  ],
  [
    `Guest name,Guest email,Email\n${'Ann,a@example.com,a@example.com\n'.repeat(400)}Bo,,a@example.com`,
    /line 402/,
  ],
  ...[
    'Name,Email,Attendee email',
    'Attendee name,Email,Ticket email',
    'Attendee name,Customer email,Email',
  ].map((header) => [`${header}\nAnn Lee,bo@example.com,ann@example.com`, /line 2/]),
  [
    'Name,Email,Name 2,Email 2\nAnn Lee,,Bo Lee,bo@example.com\nCy Vale,cy@example.com,,',
    /"Email" and "Email 2"/,
  ],
])('emails that disagree, under headers that leave it open, import nothing (%#)', async (file, names) => {
  const { outcome, body, people } = await imported(file)
  expect([outcome, people]).toEqual(['400 invalid_request', []])
  expect(body.detail).toMatch(names)
  expect(body.allColumns.filter(({ values }) => values.join().includes('@')).length).toBe(2)
})

test.each([
  ['pretix-positions.csv', '?emailColumn=15', ['Ines Vale,,', 'Mara Quill,,', 'Tom Reed,tom@example.org,']],
  [
    'tito.csv',
    '?emailColumn=Ticket Email',
    ['Ines Vale,,', 'Mara Quill,mara@example.com,212-555-0101', 'Tom Reed,tom@example.org,'],
  ],
  [
    'massagebook.csv',
    '',
    ['Mara Quill,mara@example.com,212-555-0101', 'Tom Reed,tom@example.org,212-555-0102'],
  ],
  ['helloasso-billetterie.csv', '', ['Maëlle Plume,mara@example.com,', 'Théo Roseau,,']],
  ['Name,Email,Email 2,Parent email\nAnn,,a@example.com,p@example.com', '', ['Ann,a@example.com,']],
  ['Name,Email,Phone\nAnn,a@example.com,٠١٥١ ٢٣٤٥٦٧', '?emailColumn=0', ['Ann,,0151 234567']],
  ['Attendee name,Order email,Order phone\nAnn Lee,bo@example.com,+1 212 555 0101', '', ['Ann Lee,,']],
  [
    'Name,Email,Phone,Ticket name,Ticket email\nBo Lee,bo@example.com,+1 212 555 0101,Ann Lee,ann@example.com',
    '?emailColumn=5',
    ['Ann Lee,ann@example.com,'],
  ],
])('each person gets their own values (%#)', async (file, query, people) => {
  expect((await imported(file, query)).people).toEqual(people)
})

test('a dry run lists every column, and a formula with no result is named', async () => {
  expect((await imported('Name,Shoe\nAnn,38\nBo,38', '?dryRun=true')).body.allColumns).toEqual([
    { choice: '1', header: 'Name', values: ['Ann', 'Bo'] },
    { choice: '2', header: 'Shoe', values: ['38'] },
  ])
  const { body, people } = await imported('formula-uncalculated.xlsx')
  expect([body.detail, people]).toEqual([expect.stringMatching(/Line 2 has a formula/), []])
})

test("a meeting's host is never taken for its attendees", async () => {
  const file = 'zoom-participants.csv'
  for (const query of ['', '?nameColumn=NameOriginalName', '?emailColumn=User_Email_2'])
    expect((await imported(file, query)).body).toMatchObject({ status: 400, allColumns: expect.any(Array) })
  expect((await imported(file, '?nameColumn=NameOriginalName&emailColumn=User_Email_2')).people).toEqual([
    'Ida Gross,ida@example.com,',
    'Mara Quill,mara@example.com,',
    'Tom Reed,tom@example.com,',
  ])
})

test.each([
  ['fresha-blocked.csv', /blocked: line 3\./],
  ['Name,isBlacklisted\nAnn Lee,false\nBo Ek,TRUE', /blocked: line 3\./],
  ['Name,Client status\nAnn Lee,Banned\nBo Ek,Active', /blocked: line 2\./],
  ['Name,Gesperrt\nAnn Lee,nein\nBo Ek,ja', /blocked: line 3\./],
  ['filtered.xlsx', /hidden.*: line 3\./],
])('staff are told of a row that is blocked or hidden (%#)', async (file, told) => {
  expect((await imported(file)).body.warnings).toContainEqual(expect.stringMatching(told))
})

test('a stored 0 is no result of a formula, if the workbook asks to be calculated', async () => {
  expect((await imported('formula-cached-zero.xlsx')).body.detail).toMatch(/Line 2 .* never calculated/)
})

test.each([
  ['multipart/form-data', /names no boundary/],
  ['multipart/form-data; boundary=other', /do not have the boundary/],
])('a form sent as %s is refused with the cause', async (type, cause) => {
  const [{ owner, path }, form] = [await w.company(), new FormData()]
  form.set('file', new File(['Name\nAnn Lee'], 'customers.csv'))
  const reply = await fetch(`${w.url}/api/business${path}/customers/import`, {
    method: 'POST',
    body: await new Response(form).arrayBuffer(),
    headers: { Authorization: `Bearer ${owner.token}`, 'Content-Type': type },
  })
  expect([reply.status, (await reply.json()).detail]).toEqual([400, expect.stringMatching(cause)])
})

test.each(['not@given.com', 'no@phone.com', 'na@nil.com', 'not@available.com'])(
  'the made-up email %s is a blank',
  async (email) => {
    const { people } = await imported(`Name,Email\nAnn Lee,${email}\nBo Ek,bo@example.com`)
    expect(people).toEqual(['Ann Lee,,', 'Bo Ek,bo@example.com,'])
  },
)
