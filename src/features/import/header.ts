import { isPlaceholder } from './cell.ts'
import { isContact, isEmail } from './contents.ts'
import { type Field, fields, RANK, type Role, roleOf } from './roles.ts'
import { type Line, unreadable } from './table.ts'
import { readTitle, simplify, type Title } from './vocabulary.ts'

export const MAX_WIDTH = 1000

/** Columns that the caller has chosen, by header or by number, in place of the known ones. */
export type NamedColumns = Partial<Record<`${Field}Column`, string>>

export interface Claim extends Role {
  column: number
}

export interface Header {
  line: number
  titles: Title[]
  /** The best first. */
  claims: Claim[]
  /** How much the line looks like a header. 0 where the file has none, and `line` is the one above its first row. */
  score: number
}

const textsOf = ({ cells }: Line) =>
  Array.from(cells.slice(0, MAX_WIDTH), (cell) => String(cell ?? '').trim())

/** An id alone names nobody, and "Customers" alone may be the title above the header. */
function scoreOf(claims: Claim[]): number {
  const weightOf = (field: Field) => {
    const best = claims.find((claim) => claim.field === field)
    return !best || field === 'id' ? 0 : best.rank >= RANK.vague ? 0.5 : 1
  }
  return fields.reduce((sum, field) => sum + weightOf(field), 0)
}

function readHeader(line: Line, named: NamedColumns, titleOf: (text: string) => Title): Header {
  const titles = textsOf(line).map(titleOf)
  const claims: Claim[] = []
  for (const field of fields) {
    const wanted = named[`${field}Column`]
    if (!wanted) continue
    const [simple, isExact] = [simplify(wanted), titles.some(({ text }) => text === wanted)]
    for (const [column, title] of titles.entries()) {
      if (isExact ? title.text === wanted : title.simple === simple) claims.push({ field, rank: 0, column })
    }
  }
  const taken = new Set(claims.map(({ column }) => column))
  for (const [column, title] of titles.entries()) {
    const role = taken.has(column) ? undefined : roleOf(title)
    if (role && !named[`${role.field}Column`]) claims.push({ ...role, column })
  }
  claims.sort((a, b) => a.rank - b.rank)
  return { line: line.line, titles, claims, score: scoreOf(claims) }
}

const hasContact = (header?: Header) => header?.titles.some(({ text }) => isContact(text))

/** A row is somebody, even if cells of it say "Customer" or "Mobile". */
function isRow(header: Header, all: Header[]): boolean {
  const { line, titles, claims, score } = header
  if (score === 0 || titles.some(({ text }) => isEmail(text))) return true
  const sharesWords = (other: Header) =>
    claims.every(({ column }) => other.titles[column]?.text === titles[column]?.text)
  // One such word proves little in a line with a phone or right below one, or where people's rows have it too.
  return (
    score < 2 && all.some((other) => hasContact(other) && (other.line === line - 1 || sharesWords(other)))
  )
}

/** A header in words that we do not know: the line above the first email or phone, with a word in every cell. */
function headerAboveContacts(headers: Header[]): Header | undefined {
  const at = headers.findIndex(hasContact)
  const [above, first] = [headers[at - 1], headers[at]]
  if (!above || !first || above.titles.length < Math.max(first.titles.length, 2)) return undefined
  const isWords = above.titles.every(({ text }) => /^[^\d@]*\p{L}{2}[^\d@]*$/u.test(text.slice(0, 80)))
  return isWords && !above.titles.some(({ text }) => isPlaceholder(text))
    ? { ...above, score: 0.25 }
    : undefined
}

/** The options that give a number, counted from 1, and the others. A number that heads a column in the first line is a header. */
export function splitNumbered(named: NamedColumns, first?: Line): [Claim[], NamedColumns] {
  const texts = first ? textsOf(first) : []
  const numbered: Claim[] = []
  const byHeader: NamedColumns = {}
  for (const field of fields) {
    const wanted = named[`${field}Column`]
    if (!wanted) continue
    const isNumber = /^\d+$/.test(wanted) && (!texts.includes(wanted) || texts.some(isContact))
    if (isNumber) numbered.push({ field, rank: 0, column: Number(wanted) - 1 })
    else byHeader[`${field}Column`] = wanted
  }
  return [numbered, byHeader]
}

export function withNumbered(header: Header, numbered: Claim[]): Header {
  const others = header.claims.filter(
    (claim) => !numbered.some(({ field, column }) => field === claim.field || column === claim.column),
  )
  return { ...header, claims: [...numbered.filter(({ column }) => header.titles[column]), ...others] }
}

/** The first of the lines that looks most like a header. Titles and notes may stand above it. */
export function findHeader(lines: Line[], named: NamedColumns): Header | undefined {
  const known = new Map<string, Title>()
  const titleOf = (text: string) => {
    const title = known.get(text) ?? readTitle(text)
    known.set(text, title)
    return title
  }
  const headers = lines.map((line) => readHeader(line, named, titleOf))
  const possible = headers.map((header) => (isRow(header, headers) ? { ...header, score: 0 } : header))
  const best = possible.reduce<Header | undefined>(
    (found, next) => (next.score > (found?.score ?? 0) ? next : found),
    undefined,
  )
  if (!best) return headerAboveContacts(headers)

  // What stands above the header is passed over, so it must not be a list of its own.
  const earlier = possible.slice(0, Math.max(possible.indexOf(best) - 1, 0)).find(({ score }) => score >= 2)
  if (earlier)
    throw unreadable(
      `Lines ${earlier.line} and ${best.line} both look like a header. Keep one list in the file.`,
    )
  return best
}
