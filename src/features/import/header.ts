import { isPlaceholder } from './cell.ts'
import { type Field, fields, RANK, type RankedField, rankedFieldOf } from './column-fields.ts'
import { isContact, isEmail } from './column-values.ts'
import { type Line, unreadable } from './table.ts'
import { type HeaderCell, parseHeaderCell, simplify } from './vocabulary.ts'

export const MAX_WIDTH = 1000

/** Columns that the caller has chosen, by header or by number, in place of the known ones. */
export type NamedColumns = Partial<Record<`${Field}Column`, string>>

export interface ColumnAssignment extends RankedField {
  column: number
}

export interface Header {
  line: number
  headerCells: HeaderCell[]
  /** The best first. */
  assignments: ColumnAssignment[]
  /** How much the line looks like a header. 0 where the file has none, and `line` is the one above its first row. */
  score: number
}

const textsOf = ({ cells }: Line) =>
  Array.from(cells.slice(0, MAX_WIDTH), (cell) => String(cell ?? '').trim())

/** An id alone names nobody, and "Customers" alone may be the title above the header. */
function scoreOf(assignments: ColumnAssignment[]): number {
  const weightOf = (field: Field) => {
    const best = assignments.find((assignment) => assignment.field === field)
    return !best || field === 'id' ? 0 : best.rank >= RANK.vague ? 0.5 : 1
  }
  return fields.reduce((sum, field) => sum + weightOf(field), 0)
}

function readHeader(line: Line, named: NamedColumns, parseCached: (text: string) => HeaderCell): Header {
  const headerCells = textsOf(line).map(parseCached)
  const assignments: ColumnAssignment[] = []
  for (const field of fields) {
    const wanted = named[`${field}Column`]
    if (!wanted) continue
    const [simple, isExact] = [simplify(wanted), headerCells.some(({ text }) => text === wanted)]
    for (const [column, headerCell] of headerCells.entries()) {
      if (isExact ? headerCell.text === wanted : headerCell.simple === simple)
        assignments.push({ field, rank: 0, column })
    }
  }
  const taken = new Set(assignments.map(({ column }) => column))
  for (const [column, headerCell] of headerCells.entries()) {
    const ranked = taken.has(column) ? undefined : rankedFieldOf(headerCell)
    if (ranked && !named[`${ranked.field}Column`]) assignments.push({ ...ranked, column })
  }
  assignments.sort((a, b) => a.rank - b.rank)
  return { line: line.line, headerCells, assignments, score: scoreOf(assignments) }
}

const hasContact = (header?: Header) => header?.headerCells.some(({ text }) => isContact(text))

/** A row is somebody, even if cells of it say "Customer" or "Mobile". */
function isDataRow(header: Header, all: Header[]): boolean {
  const { line, headerCells, assignments, score } = header
  if (score === 0 || headerCells.some(({ text }) => isEmail(text))) return true
  const sharesWords = (other: Header) =>
    assignments.every(({ column }) => other.headerCells[column]?.text === headerCells[column]?.text)
  // One such word proves little in a line with a phone or right below one, or where people's rows have it too.
  return (
    score < 2 && all.some((other) => hasContact(other) && (other.line === line - 1 || sharesWords(other)))
  )
}

/** A header in words that we do not know: the line above the first email or phone, with a word in every cell. */
function headerAboveContacts(headers: Header[]): Header | undefined {
  const at = headers.findIndex(hasContact)
  const [above, first] = [headers[at - 1], headers[at]]
  if (!above || !first || above.headerCells.length < Math.max(first.headerCells.length, 2)) return undefined
  const isWords = above.headerCells.every(({ text }) => /^[^\d@]*\p{L}{2}[^\d@]*$/u.test(text.slice(0, 80)))
  return isWords && !above.headerCells.some(({ text }) => isPlaceholder(text))
    ? { ...above, score: 0.25 }
    : undefined
}

/** The options that give a number, counted from 1, and the others. A number that heads a column in the first line is a header. */
export function splitNumbered(named: NamedColumns, first?: Line): [ColumnAssignment[], NamedColumns] {
  const texts = first ? textsOf(first) : []
  const numbered: ColumnAssignment[] = []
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

export function withNumbered(header: Header, numbered: ColumnAssignment[]): Header {
  const others = header.assignments.filter(
    (assignment) =>
      !numbered.some(({ field, column }) => field === assignment.field || column === assignment.column),
  )
  return {
    ...header,
    assignments: [...numbered.filter(({ column }) => header.headerCells[column]), ...others],
  }
}

/** The first of the lines that looks most like a header. Titles and notes may stand above it. */
export function findHeader(lines: Line[], named: NamedColumns): Header | undefined {
  const known = new Map<string, HeaderCell>()
  const parseCached = (text: string) => {
    const headerCell = known.get(text) ?? parseHeaderCell(text)
    known.set(text, headerCell)
    return headerCell
  }
  const headers = lines.map((line) => readHeader(line, named, parseCached))
  const possible = headers.map((header) => (isDataRow(header, headers) ? { ...header, score: 0 } : header))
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
