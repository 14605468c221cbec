import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { inCodePage, rawWorkbook } from '../support/files.ts'
import { launchOnWorkerd } from '../support/workerd.ts'
import { useWorld } from '../support/world.ts'

const w = useWorld()
const fixture = (name) => readFileSync(`test/fixtures/exports/${name}`)
const expected = JSON.parse(String(fixture('expected.json')))

async function imported(file, query = '', world = w) {
  const company = await world.company()
  const reply = await company.import(await file, query)
  return { ...reply, people: await company.people() }
}

const [E, P] = ['mara@example.com', '+1 212-555-0101']
const [otherE, otherP] = ['other@example.org', '+1 212-555-0199']
const mara = ['Mara Quill', E, P]

test.each(Object.keys(expected))('%s gives its customers, and nothing new a second time', async (name) => {
  const company = await w.company()
  const { body } = await company.import(fixture(name))
  expect([body.errors, await company.people()]).toEqual([[], expected[name].customers])
  expect((await company.import(fixture(name))).body).toMatchObject({ created: 0, updated: 0, errors: [] })
})

test.each([
  [
    'Shopify customers',
    'Customer ID,First Name,Last Name,Email,Accepts Email Marketing,Default Address Company,Default Address Zip,Default Address Phone,Phone,Accepts SMS Marketing',
    `'7712345678901,Mara,Quill,${E},yes,Acme,10001-1234,'${P},,no`,
  ],
  [
    'Shopify orders',
    'Name,Email,Paid at,Lineitem name,Billing Name,Billing Phone,Shipping Name,Phone',
    `#1001,${E},2026-01-02 10:00:00 -0500,Mat,Mara Quill,${P},Tom Reed,`,
  ],
  [
    'WooCommerce',
    'user_login,user_email,shipping_first_name,shipping_last_name,billing_first_name,billing_last_name,billing_company,billing_phone',
    `mq,${E},Tom,Reed,Mara,Quill,Acme,${P}`,
  ],
  [
    'Square',
    'Reference ID,First Name,Last Name,Email Address,Phone Number,Nickname,Company Name,Last Visit,Email Subscription Status',
    `,Mara,Quill,${E},'${P},Mo,Acme,2026-01-02,subscribed`,
  ],
  [
    'Stripe',
    'id,Description,Email,Name,Created (UTC),Card Name,Shipping Phone',
    `cus_1,,${E},Mara Quill,2026-01-02 10:00,M QUILL,${P}`,
  ],
  [
    'Mailchimp',
    'Email Address,FNAME,LNAME,PHONE,OPTIN_IP,LEID',
    `${E},Mara,Quill,${P},203.0.113.200,123456789`,
  ],
  [
    'HubSpot',
    'Record ID,First Name,Last Name,Contact owner,Email Domain,Email,Phone Number,Mobile Phone Number,Last Contacted',
    `12345678901,Mara,Quill,Tom Reed,example.com,${E},,${P},2026-01-02`,
  ],
  [
    'Salesforce',
    'Salutation,FirstName,LastName,Account Name,Fax,Asst. Phone,MobilePhone,Email Opt Out,Email',
    `Ms.,Mara,Quill,Acme,${otherP},${otherP},${P},0,${E}`,
  ],
  [
    'Zoho',
    'Contact Owner,First Name,Last Name,Contact Name,Vendor Name,Email,Secondary Email,Other Phone',
    `Tom Reed,Mara,Quill,Mara Quill,Acme,,${E},${P}`,
  ],
  [
    'Pipedrive',
    'Organization - Name,Person - Name,Person - Email - Work,Person - Email - Home,Person - Phone - Work,Person - Phone - Mobile',
    `Acme,Mara Quill,,${E},,${P}`,
  ],
  [
    'Mindbody',
    'Last name,First name,Nickname,ID,Emergency contact name,Emergency contact phone,Mobile phone,Home phone,Email',
    `Quill,Mara,Mo,100000123,Tom Reed,${otherP},,${P},${E}`,
  ],
  [
    'Calendly',
    'User Name,Invitee Name,Invitee First Name,Invitee Last Name,Guest Email(s),Invitee Email,Text Reminder Number,Event Type Name',
    `Tom Reed,Mara Quill,,,${otherE},${E},${P},Intro`,
  ],
  [
    'Google with a fax',
    'Given Name,Family Name,E-mail 1 - Type,E-mail 1 - Value,Phone 1 - Type,Phone 1 - Value,Phone 2 - Type,Phone 2 - Value',
    `Mara,Quill,* Home,${E},Work Fax,${otherP},Mobile,${P}`,
  ],
  [
    'German Outlook',
    'Anrede;Vorname;Weitere Vornamen;Nachname;Firma;Fax geschäftlich;Telefon Firma;Telefon (privat);E-Mail-Adresse;E-Mail: Angezeigter Name',
    `Frau;Mara;;Quill;Acme;${otherP};${otherP};${P};${E};Mara (${E})`,
  ],
  [
    'Italian Outlook',
    'Nome,Cognome,Telefono assistente,Fax (uff.),Ufficio,Cellulare,Indirizzo posta elettronica',
    `Mara,Quill,${otherP},${otherP},${P},,${E}`,
  ],
  [
    'PayPal',
    'Name,From Email Address,To Email Address,Contact Phone Number',
    `Mara Quill,${E},${otherE},${P}`,
  ],
  ['Bitrix24', 'Имя;Фамилия;Рабочий телефон;Рабочий e-mail;Частный e-mail', `Mara;Quill;${P};;${E}`],
  ['MYOB', 'Co./Last Name,First Name,Addr 1 - Phone No. 1,Addr 1 - Email', `Quill,Mara,${P},${E}`],
  ['Fatture in Cloud', 'Denominazione;Indirizzo e-mail;Referente;Telefono', `Mara Quill;${E};Tom Reed;${P}`],
  ['a fax under a plain "Type"', 'Name,Email,Phone,Type,Mobile', `Mara Quill,${E},${otherP},Fax,${P}`],
  ['an extension before a number', 'Name,Email,Phone,Mobile', `Mara Quill,${E},123,${P}`],
  ['a German list', 'Kundennummer;Name;Vorname;Handynummer;Mailadresse', `0123456789;Quill;Mara;${P};${E}`],
  ['a French list', 'Nom;Prénom;N° de portable;Courriel du client', `Quill;Mara;${P};${E}`],
  [
    'a Spanish list',
    'Nombre y apellidos;Teléfono móvil;Dirección de correo electrónico',
    `Mara Quill;${P};${E}`,
  ],
  [
    'a Brazilian list',
    'Nome do cliente;CPF;Celular/WhatsApp;Endereço de e-mail',
    `Mara Quill;123.456.789-09;${P};${E}`,
  ],
  ['an Italian list', 'Cognome;Nome;Numero di cellulare;Indirizzo e-mail', `Quill;Mara;${P};${E}`],
  ['a Dutch list', 'Voornaam;Naam;Mobiel nummer;E-mailadres', `Mara;Quill;${P};${E}`],
  ['a Polish list', 'Imię i nazwisko;Nr tel. komórkowego;Adres e-mail', `Mara Quill;${P};${E}`],
  ['a Russian list', 'Ф.И.О. клиента;Моб. телефон;Эл. почта', `Mara Quill;${P};${E}`],
  ['a Ukrainian list', 'Прізвище;Ім’я;Номер телефону;Електронна пошта', `Quill;Mara;${P};${E}`],
  ['a title that is also a header word', 'Customers\n\nName,Email,Phone', `Mara Quill,${E},${P}`],
  [
    'yes and no under "Email" and "SMS"',
    'Name,Email,SMS,Email address,Mobile',
    `Mara Quill,yes,no,${E},${P}`,
  ],
  ['columns known by what they hold', 'Name,Born,Write to,Ring on', `Mara Quill,01.02.1990,${E},${P}`],
  ['columns with no header', 'Name,,', `Mara Quill,${E},${P}`],
  ['a bad value before a good one', 'Name,Email,Email 2,Phone,Mobile', `Mara Quill,mara@,${E},ask,${P}`],
])('%s', async (_, header, row) => {
  const { body, people } = await imported(`${header}\n${row}`)
  expect([body.errors, people]).toEqual([[], [mara]])
})

test.each([
  ['Voornaam;Tussenvoegsel;Achternaam', 'Jan;van der;Berg', 'Jan van der Berg'],
  ['Naam;Tussenvoegsel;Voorletters', 'Berg;van der;J.', 'J. van der Berg'],
  ['Фамилия;Имя;Отчество', 'Зайцева;Вера;Ильинична', 'Вера Ильинична Зайцева'],
  ['Nombre;Primer apellido;Segundo apellido', 'Ana;García;García', 'Ana García García'],
  ['Nombre;Apellidos', 'José Martín;Martín\nAna;Ruiz', 'José Martín Martín'],
  ["Nom;Prénom;Nom d'usage", 'Quill;Mara;', 'Mara Quill'],
  ['Preferred name;First name;Last name', 'Mo;Mara;Quill', 'Mara Quill'],
  ['Nome;Sobrenome', 'Ana Prado;Prado', 'Ana Prado'],
  ['Full name;First name;Middle name;Last name', 'Ana Prado;Ana;Lucia;Prado', 'Ana Lucia Prado'],
  ['First name;Middle name;Last name;Suffix', 'Tom;N/A;Reed;Jr.', 'Tom Reed Jr.'],
  ['Nombre;Ap. Paterno;Ap. Materno', 'Ana;Ruiz;Paz', 'Ana Ruiz Paz'],
  ['Primer nombre;Otros nombres;1er apellido', 'Ana;María;Ruiz', 'Ana María Ruiz'],
  ['Имя (Name);Фамилия (Surname)', 'Вера;Зайцева', 'Вера Зайцева'],
  ['Vorname;Nachname/Firma', 'Mara;Quill', 'Mara Quill'],
  ['Preferred first name;First name;Last name', 'Mo;Mara;Quill', 'Mara Quill'],
  ['Preferred first name;Last name', 'Mo;Quill', 'Mo Quill'],
  ['Name 1;Name 2', 'Mara;Quill', 'Mara Quill'],
  ['Name (Last, First);Email', `Quill, Mara;${E}`, 'Quill, Mara'],
  ['Ragione sociale;Nome;Cognome', 'Vale Srl;Mara;Quill', 'Mara Quill'],
  ['Ragione sociale;Nome;Cognome', 'Vale Srl;;', 'Vale Srl'],
  ['First name;Last name', 'Na;Li', 'Na Li'],
  ['First name;Last name', 'Tom;NULL', 'Tom'],
])('the name under %s', async (header, row, name) => {
  expect((await imported(`${header}\n${row}`)).people[0][0]).toBe(name)
})

test.each([
  [`${E}; ${otherE}`, `${P}, ${otherP}`, E, P],
  [`${E} ${otherE}`, `${P}\n${otherP}`, E, P],
  [`Quill, Mara <${E}>, Tom <${otherE}>`, `${P} / ${otherP}`, E, P],
  [`${E} or ${otherE}`, `Fax: ${otherP} Mobile: ${P}`, E, P],
  [`mailto:${E}`, `Phone: ${P} Fax: ${otherP}`, E, P],
  [`n/a / ${E}`, `${otherP} (fax); ${P}`, E, P],
  [`${E} (work)`, '030 / 1234567', E, '030 / 1234567'],
  [E, '0171 1234567 0172 7654321', E, '0171 1234567'],
  [E, 'Tel. 030 1234567', E, '030 1234567'],
  ['none', '555-0101, ext. 12', null, '555-0101, ext. 12'],
  ['k.A.', `Fax: ${otherP}`, null, null],
  ['нет', '000-000-0000', null, null],
  ['NULL', '—', null, null],
  [`'${E}'`, `${P} (mobile)`, E, P],
  [`${E}.`, `${P} (fax ${otherP})`, E, P],
  [E, `F: ${otherP} T: ${P}`, E, P],
  [E, `${P} - ${otherP}`, E, P],
  [E, '030 - 1234567', E, '030 - 1234567'],
  [E, '2125550101.0', E, '2125550101'],
  [E, '212.555.0100', E, '212.555.0100'],
  ['pas de mail', '+7 (___) ___-__-__', null, null],
])('the cells %j and %j', async (emails, phones, email, phone) => {
  expect((await imported(`Name,Email,Phone\nMara,"${emails}","${phones}"`)).people).toEqual([
    ['Mara', email, phone],
  ])
})

test.each([
  ['noemail@noemail.com', '', null, null],
  ['No.E-Mail2@gym.example', '', null, null],
  ['sincorreo@gmail.com', `Tel./Fax: ${P}`, null, P],
  ['noemailer@example.com', `Tel/Fax ${P}`, 'noemailer@example.com', P],
  ['noemi@example.com', `Fax: ${P}`, 'noemi@example.com', null],
])('%s and %s are stored as %s and %s', async (email, phone, ...stored) => {
  expect((await imported(`Name,Email,Phone\nMara Quill,${email},${phone}`)).people).toEqual([
    ['Mara Quill', ...stored],
  ])
})

test('DATEV keeps a name in one of three places', async () => {
  const header =
    'Name (Adressattyp Unternehmen);Name (Adressattyp natürl. Person);Vorname (Adressattyp natürl. Person);Name (Adressattyp keine Angabe)'
  const { people } = await imported(`"EXTF";700;16\n${header}\nVale GmbH;;;\n;Quill;Mara;\n;;;Tom Reed`)
  expect(people.map(([name]) => name)).toEqual(['Vale GmbH', 'Mara Quill', 'Tom Reed'])
})

test.each([
  ['Name,Tel/Fax', `Mara Quill,${P}`, '"Tel/Fax"'],
  ['Nome,DDD,Telefone', 'Mara Quill,11,91234-5678', '"DDD"'],
  ['Name,Parent last name', 'Mara,Quill', '"Parent last name"'],
  ['Account Name,Contact Name,Email', `Mara Quill,,${E}`, 'No name column'],
])('what is left out under %s is not left out in silence', async (header, row, warning) => {
  expect((await imported(`${header}\n${row}`)).body.warnings).toEqual([expect.stringContaining(warning)])
})

test.each([
  'March 2026',
  'Март 2026 г.',
  'Liczba klientów: 1',
  'Aantal klanten,1',
  '1 row(s) returned',
  '46083',
])('the footer "%s" is nobody', async (footer) => {
  const { body, people } = await imported(`Name,Email\nApril March,\nStudio 2000,\n${footer}`)
  expect([body.errors, people.map(([name]) => name)]).toEqual([[], ['April March', 'Studio 2000']])
})

test.each([
  [`"Name,""Email"""\n"Mara,""${E}"""`, /all in one cell/],
  ['<html><table><tr><td>Name</td></tr></table></html>', /web page/],
])('the refusal of %j names the cause', async (file, cause) => {
  expect((await imported(file)).body.detail).toMatch(cause)
})

test('an address with a slip in it is reported, and never cut down to another', async () => {
  const { body } = await imported(
    'Name,Email\nAnn,ann lee@example.com\nBo,"bo,ek@example.com"\nCy,cy@example.co m',
  )
  expect(body).toMatchObject({ created: 0, errors: [{ line: 2 }, { line: 3 }, { line: 4 }] })
})

test("another person's address does not stand in for a blank one", async () => {
  const { body, people } = await imported(`*ContactName,EmailAddress,Person1Email\nVale Ltd,,${otherE}`)
  expect([people, body.warnings]).toEqual([
    [['Vale Ltd', null, null]],
    [expect.stringContaining('"Person1Email"')],
  ])
})

test('one column may hold an email or a phone', async () => {
  expect((await imported(`Name,Contact\nMara,${E}\nTom,${P}`)).people).toEqual([
    ['Mara', E, null],
    ['Tom', null, P],
  ])
})

test.each([
  ['Company email', otherE],
  ['Staff Email', otherE],
  ['E-Mail / Firma', otherE],
  ['Referred by', otherE],
  ['E-Mail Notfallkontakt', otherE],
  ['Emergency contact phone', otherP],
  ['Firmentelefon', otherP],
  ['Телефон менеджера', otherP],
])('"%s" is not taken for the customer, and a warning names it', async (header, value) => {
  const { body, people } = await imported(`Name,${header}\nMara Quill,${value}`)
  expect([people, body.warnings]).toEqual([
    [['Mara Quill', null, null]],
    [expect.stringContaining(`"${header}"`)],
  ])
})

test('a warning names what was guessed, and what was ignored however far down it is', async () => {
  const filler = Array.from(
    { length: 400 },
    (_, n) => `Ann${n},Lund${'abc'[n % 3]}${'x'.repeat(n % 20)},a${n}@example.com,`,
  )
  const { body } = await imported(['Name,Efternamn,Skriv,Spare', ...filler, `Bo,Ek,,${E}`].join('\n'))
  expect(body.warnings).toEqual([
    expect.stringMatching(/"Skriv" was taken for the email/),
    expect.stringMatching(/"Efternamn".*part of a name/),
    expect.stringMatching(/"Spare".*emails/),
  ])
})

test('a header in another language is found above the addresses', async () => {
  const { body, people } = await imported(`Nimi,Sähköposti,Puhelin\nMara Quill,${E},${P}`)
  expect(people).toEqual([[null, E, P]])
  expect(body.warnings).toContainEqual(expect.stringContaining('"Nimi"'))
})

test('totals, footers and repeated headers are nobody, but people may have such names', async () => {
  const people = [
    'Total,t@example.com,',
    'Na,na@example.com,',
    'Null,,555-0101',
    'Total Fitness,,',
    'Page Turner,,',
    `${'Total '.repeat(40)}Ltd,,`,
  ]
  const rest = ['Name,Email,Phone', 'Итого:,5,120', 'Grand Totals (5 records),,', 'Page 1 of 2,,']
  const closing = [
    '',
    'My contacts',
    'Copyright (c) 2026 Acme',
    'Generated By: Tom 3/2/2026 1:46 PM',
    'North Gym',
  ]
  const result = await imported(['Name,Email,Phone', ...people, ...rest, ...closing].join('\n'))
  expect(result.people.map((person) => person.join())).toEqual(people)
  expect(result.body).toMatchObject({
    errors: [],
    warnings: [expect.stringContaining('8, 9, 10, 11, 13, 14, 15, 16')],
  })
})

test('a name is not shortened, alone or in a family', async () => {
  const company = await w.company()
  await company.import(`Name,Email\nMara Quill,${E}\nAnn Lee,f@example.com\nBo Lee,f@example.com`)
  const file = `Name,Efternamn,Email,Phone\nMara,Quill,${E},\nAnn,Lee,f@example.com,${P}\nBo,Lee,f@example.com,`
  expect((await company.import(file)).body).toMatchObject({ created: 0, updated: 1, unchanged: 2 })
  expect((await company.people()).map(([name]) => name)).toEqual(['Mara Quill', 'Ann Lee', 'Bo Lee'])
})

test('a dry run shows the columns, and the first rows as they would be stored', async () => {
  const company = await w.company()
  await company.add({ name: 'Mara Quill', email: E })
  const more = Array.from({ length: 20 }, (_, n) => `P${n},Lee,,,,`)
  const file = ['Vorname,Name,E-Mail,Handy,Telefon,Ort', `Mara,,${E},${P},,Ulm`, 'Bad,,x@,,,', ...more].join(
    '\n',
  )
  const { columns, preview } = (await company.import(file, '?dryRun=true')).body
  expect(columns.map(({ header, field }) => `${header} ${field}`)).toEqual([
    'Vorname firstName',
    'Name lastName',
    'E-Mail email',
    'Telefon phone',
    'Handy phone',
  ])
  expect([preview.length, ...preview.slice(0, 2)]).toEqual([
    10,
    { line: 2, name: 'Mara Quill', email: E, phone: P },
    { line: 4, name: 'P0 Lee', email: null, phone: null },
  ])
})

test('our own export keeps a phone of two numbers, and a customer called Total', async () => {
  const company = await w.company()
  await company.add({ name: 'Mara', phone: `${P}, ${otherP}` })
  await company.add({ name: 'Total' })
  const { bytes } = await company.owner.get(`${company.path}/customers/export`)
  expect((await company.import(bytes)).body).toMatchObject({ unchanged: 2, warnings: [] })
})

test('a workbook shows a phone as its format does', async () => {
  const codes = [
    '[&lt;=9999999]###\\-####;\\(###\\)\\ ###\\-####',
    '\\+0',
    '0#\\.##\\.##\\.##\\.##',
    '#,##0.00',
  ]
  const styles = `<numFmts>${codes.map((code, n) => `<numFmt numFmtId="${164 + n}" formatCode="${code}"/>`).join('')}</numFmts>
    <cellXfs>${codes.map((_, n) => `<xf numFmtId="${164 + n}"/>`).join('')}</cellXfs>`
  const rows = [2125550101, 447700900123, 639980102, 5550101].map(
    (value, n) => `<row><c s="${n}"><v>${value}</v></c></row>`,
  )
  const { people } = await imported(
    rawWorkbook(`<row><c t="str"><v>Phone</v></c></row>${rows.join('')}`, '', styles),
  )
  expect(people.map(([, , phone]) => phone)).toEqual([
    '(212) 555-0101',
    '+447700900123',
    '06.39.98.01.02',
    '5550101',
  ])
})

const card = (...lines) => ['BEGIN:VCARD', ...lines, 'END:VCARD', ''].join('\r\n')

test('vCards that were joined are all read, less the groups, and an address is no name', async () => {
  const cards = [
    card('FN:Ann'),
    card('KIND:group', 'FN:Friends'),
    card(`FN:${E}`, `EMAIL:${E}`),
    card('FN:Bo'),
  ]
  expect((await imported(cards.map((text) => text.trim()).join(''))).people).toEqual([
    ['Ann', null, null],
    [null, E, null],
    ['Bo', null, null],
  ])
})

test('a vCard that is cut off is refused, and a bad card is reported by its line', async () => {
  const cards = card('FN:Ann') + card('FN:Bo', 'EMAIL:bo@')
  expect((await imported(cards)).body).toMatchObject({ created: 1, errors: [{ line: 4 }] })
  expect((await imported(cards.slice(0, -12))).body.detail).toMatch(/line 4 has no END/)
})

describe.each([
  ['Node', () => w],
  ['Workers', () => useWorld({}, launchOnWorkerd)],
])('on %s', (_, launch) => {
  const world = launch()

  test.each([
    [
      'Android',
      card(
        'VERSION:2.1',
        'N;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=42=72=C3=BB=6C=C3=',
        '=A9;Zo=C3=AB;;;',
        `TEL;WORK;FAX:${otherP}`,
        `TEL;CELL:${P}`,
        `EMAIL;HOME:${E}`,
        'NOTE;QUOTED-PRINTABLE:a=',
        'FN:no',
        'PHOTO;ENCODING=BASE64;JPEG:/9j/4AAQ',
        ' SkZJRg==',
        '',
      ),
      'Zoë Brûlé',
    ],
    [
      'an old phone',
      card(
        'VERSION:2.1',
        'FN;CHARSET=windows-1251;QUOTED-PRINTABLE:=C2=E5=F0=E0',
        'AGENT:',
        card('FN:Tom', `TEL:${otherP}`),
        `TEL;VOICE:${P}`,
        `EMAIL;PREF;INTERNET:${E}`,
      ),
      'Вера',
    ],
    [
      'Outlook',
      inCodePage(
        'windows-1250',
        card('VERSION:2.1', 'N;LANGUAGE=pl;CHARSET=windows-1250:Żak;Michał', `TEL:${P}`, `EMAIL:${E}`),
      ),
      'Michał Żak',
    ],
    [
      'Apple',
      card(
        'VERSION:3.0',
        'N:Quill;Mara;Jo;;',
        'FN:Mara Quill',
        `item1.EMAIL;type=INTERNET:${otherE}`,
        'item2.EMAIL;type=INTERNET;type=pref:mara@exam',
        ' ple.com',
        `item3.TEL:${otherP}`,
        'item3.X-ABLabel:_$!<HomeFAX>!$_',
        `item4.TEL:${P}`,
        'BDAY:soon',
      ),
      'Mara Jo Quill',
    ],
    [
      'version 4',
      card(
        'VERSION:4.0',
        'FN:Quill\\, Mara',
        `TEL;VALUE=uri;PREF=2:tel:${otherP}`,
        `TEL;VALUE=uri;TYPE="voice,cell";PREF=1:tel:${P}`,
        `EMAIL:${E}`,
        `PHOTO:data:image/png;base64,${'A'.repeat(100_000)}`,
      ),
      'Quill, Mara',
    ],
  ])('a vCard of %s', async (_, file, name) => {
    expect((await imported(file, '', world)).people).toEqual([[name, E, P]])
  })

  const russian = 'Анна Иванова,Сергей Петров,Ольга Новикова,Николай Соколов,Елена Попова,Виктор Козлов'
  test.each([
    ['windows-1251', 'Имя', 'Вера'],
    ['windows-1251', 'Name', russian],
    ['koi8-u', 'Фамилия', 'Зайцева'],
    ['windows-1250', 'Imię', 'Michał'],
    ['windows-1250', 'Name', 'Michał Wiśniewski,Małgorzata Dąbrowska,Łukasz Wójcik,Paweł Zieliński'],
    ['windows-1251', 'Name', 'Ольга'],
    ['koi8-u', 'Name', 'Ольга'],
    ['iso-8859-2', 'Imię', 'Wąsik,Śliwa'],
    ['windows-1250', 'Name', 'Jiří Dvořák,Věra Černá,Tomáš Kučera'],
    ['windows-1250', 'Name', 'Gergő Szűcs,Enikő Tóth,László Erdős'],
    ['windows-1254', 'Name', 'Şükrü Yılmaz,Gülşen Öztürk,Çağrı Doğan'],
    ['windows-1253', 'Name', 'Γιώργος Νικολάου,Ελένη Γεωργίου'],
    ['windows-1252', 'Name', 'Ann D’angelo,«Bo Lee»,Acme™'],
    [
      'windows-1252',
      'Name',
      'José Muñoz,Søren Ågård,João Conceição,Hélène Lefèvre,Jürgen Weiß,Niccolò Forlì',
    ],
  ])('%s is recognised under "%s"', async (encoding, header, names) => {
    const { body, people } = await imported(
      inCodePage(encoding, `${header}\n${names.replaceAll(',', '\n')}`),
      '',
      world,
    )
    expect([body.encoding, people.map(([name]) => name).join()]).toEqual([encoding, names])
  })

  test.each([
    ['stray-byte.csv', /line 4 has a letter in another encoding/],
    ['quoted-printable-no-charset.vcf', /Line \d .*\?encoding=/],
  ])('%s is refused with its line', async (name, cause) => {
    const { body, people } = await imported(fixture(name), '', world)
    expect([body.status, body.detail, people]).toEqual([400, expect.stringMatching(cause), []])
  })

  test.each([
    ['windows-1252', 'José,María,Begoña,Jesús,Carmen', 'Muñoz,García,Peña,Ruiz,Núñez,Ibáñez'],
    ['windows-1252', 'Hélène,François,Jean,Benoît,Léa', 'Lefèvre,Martin,Chrétien,Côté,Petit,Rivière'],
    ['windows-1252', 'João,Maria,Inês,Luís,Pedro', 'Silva,Gonçalves,Simões,Araújo,Costa,Brandão'],
    ['windows-1250', 'Jiří,Petr,Tomáš,Věra,Eliška', 'Dvořák,Novák,Černý,Kučera,Marek,Růžička'],
    ['windows-1252', 'Sofía,Carmen,Jesús,Inés,Begoña', 'Díaz,Rodríguez,Peña,Moreno,Pérez,Núñez'],
  ])('other columns do not hide %s, with %s', async (encoding, firsts, lasts) => {
    const names = firsts.split(',').flatMap((first) => lasts.split(',').map((last) => `${first} ${last}`))
    for (const note of ['', 'Subscribed. Regular customer since spring. Lives at Main Street 12']) {
      const rows = names.map((name, n) => `${name},user${n}@example.com,+44 7700 ${514121 + n},${note}`)
      const file = inCodePage(encoding, ['Name,Email,Phone,Notes', ...rows].join('\n'))
      expect((await imported(file, '', world)).people.map(([name]) => name)).toEqual(names)
    }
  })

  test('an accent far down a long file is read', async () => {
    const file = `Name,Notes\nAnn Lee,${'x'.repeat(250_000)}\nHélène Lefèvre,\nFrançois Rivière,`
    for (const bytes of [file, inCodePage('windows-1252', file)])
      expect((await imported(bytes, '', world)).people[1][0]).toBe('Hélène Lefèvre')
  })
})
