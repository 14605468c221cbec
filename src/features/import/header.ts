import { type Line, unreadable } from './table.ts'

/** The headers that we know, as `simplify` leaves them. Of two in one file, the earlier in its list wins. */
const knownHeaders = {
  id: ['id'],
  name: [
    'name',
    'fullname',
    'customername',
    'clientname',
    'contactname',
    'displayname',
    'customer',
    'client',
    'nom',
    'nombre',
    'nome',
    'naam',
  ],
  firstName: ['firstname', 'givenname', 'forename', 'first', 'vorname', 'prenom', 'voornaam'],
  lastName: [
    'lastname',
    'surname',
    'familyname',
    'last',
    'nachname',
    'apellido',
    'apellidos',
    'cognome',
    'achternaam',
  ],
  email: [
    'email',
    'emailaddress',
    'customeremail',
    'clientemail',
    'contactemail',
    'primaryemail',
    'email1value',
    'mail',
    'emailadresse',
    'courriel',
    'correo',
    'correoelectronico',
  ],
  phone: [
    'phone',
    'phonenumber',
    'phoneno',
    'telephone',
    'telephonenumber',
    'tel',
    'telnumber',
    'customerphone',
    'phone1value',
    'mobile',
    'mobilephone',
    'mobilenumber',
    'cell',
    'cellnumber',
    'cellphone',
    'telefon',
    'telefonnummer',
    'telefono',
  ],
}

type Field = keyof typeof knownHeaders
const fields = Object.keys(knownHeaders) as Field[]

/** Headers that the caller has named, in place of the known ones. */
export type NamedColumns = Partial<Record<`${Field}Column`, string>>

export interface Header extends Line {
  cells: string[]
  /** For each field that the header has, the columns with an equal claim to it. */
  claims: Map<Field, number[]>
}

const simplify = (text: string) =>
  text
    .slice(0, 255)
    .normalize('NFKD')
    .toLowerCase()
    .replace('#', 'number')
    .replace(/[^\p{L}\p{N}]/gu, '')

function readHeader({ line, cells: raw }: Line, named: NamedColumns): Header {
  const cells = Array.from(raw.slice(0, 1000), (cell) => String(cell ?? '').trim())
  const simplified = cells.map(simplify)
  const columnsWhere = (test: (index: number) => boolean) => [...cells.keys()].filter(test)
  const taken = fields.flatMap((field) => named[`${field}Column`] ?? []).map(simplify)

  const claims = new Map<Field, number[]>()
  for (const field of fields) {
    const wanted = named[`${field}Column`]
    const candidates = wanted
      ? [
          columnsWhere((index) => cells[index] === wanted),
          columnsWhere((index) => simplified[index] === simplify(wanted)),
        ]
      : knownHeaders[field]
          .filter((known) => !taken.includes(known))
          .map((known) => columnsWhere((index) => simplified[index] === known))
    const columns = candidates.find((found) => found.length > 0)
    if (columns) claims.set(field, columns)
  }
  return { line, cells, claims }
}

/** How much a line looks like a header. An id alone names nobody. */
export function score(header?: Header): number {
  return header ? header.claims.size - Number(header.claims.has('id')) : 0
}

/** The first of the lines that looks most like a header. Titles and notes may stand above it. */
export function findHeader(lines: Line[], named: NamedColumns): Header | undefined {
  const headers = lines.map((line) => readHeader(line, named))
  const best = headers.reduce<Header | undefined>(
    (found, next) => (score(next) > score(found) ? next : found),
    undefined,
  )

  // What stands above the header is passed over, so it must not be a list of its own.
  const earlier =
    best && headers.slice(0, Math.max(headers.indexOf(best) - 1, 0)).find((header) => score(header) >= 2)
  if (earlier)
    throw unreadable(
      `Lines ${earlier.line} and ${best.line} both look like a header. Keep one list in the file.`,
    )
  return best
}

export type Columns = Partial<Record<Field, number>>

/** Settles which column holds what, or says why that cannot be done. */
export function columnsOf({ line, cells, claims }: Header, named: NamedColumns): Columns {
  const columns: Columns = {}
  for (const field of fields) {
    const [column, rival] = claims.get(field) ?? []
    const wanted = named[`${field}Column`]
    if (wanted && column === undefined)
      throw unreadable(`The header in line ${line} has no column "${wanted}".`)
    if (column !== undefined && rival !== undefined) {
      throw unreadable(
        `Both "${cells[column]}" and "${cells[rival]}" in line ${line} could be the ${field} column. Rename one, or choose with ?${field}Column=.`,
      )
    }
    columns[field] = column
  }
  // Naming the column for the whole name, or those for its parts, rules the other out.
  if (named.nameColumn && !named.firstNameColumn && !named.lastNameColumn)
    return { ...columns, firstName: undefined, lastName: undefined }
  // Beside a first and a last name, "Customer" is more likely a number or a firm.
  const vague = /^(customer|client)$/.test(simplify(cells[columns.name ?? -1] ?? ''))
  const preferParts =
    (named.firstNameColumn && named.lastNameColumn) ||
    (vague && claims.has('firstName') && claims.has('lastName'))
  if (!named.nameColumn && preferParts) return { ...columns, name: undefined }
  return columns
}
