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
