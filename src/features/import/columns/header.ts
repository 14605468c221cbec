import { isPlaceholder } from '../../../base/person/placeholders.ts'
import { simplify } from '../../../base/words.ts'
import { type Line, unreadable } from '../formats/table.ts'
import { type Field, fields, RANK, type RankedField, rankedFieldOf } from './column-fields.ts'
import { isContact, isEmail } from './column-values.ts'
import { type HeaderCell, parseHeaderCell } from './vocabulary.ts'

export const MAX_WIDTH = 1000

/** The columns that the caller chose, by header or by number. They override the recognised columns. */
export type NamedColumns = Partial<Record<`${Field}Column`, string>>

export interface ColumnAssignment extends RankedField {
  column: number
}

export interface Header {
  line: number
  headerCells: HeaderCell[]
  /** Sorted by rank, the best first. */
  assignments: ColumnAssignment[]
  /**
   * How much the line looks like a header. If the file has no header, the score is 0 and `line` is the line
   * above the first row.
   */
  score: number
}

const textsOf = ({ cells }: Line) =>
  Array.from(cells.slice(0, MAX_WIDTH), (cell) => String(cell ?? '').trim())

/** An id scores nothing, as it names no person. "Customers" scores half, as it may be the file's title. */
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

/** Whether the line is a data row, even though its cells may hold header words such as "Mobile". */
function isDataRow(header: Header, all: Header[]): boolean {
  const { line, headerCells, assignments, score } = header
  if (score === 0 || headerCells.some(({ text }) => isEmail(text))) return true
  const sharesWords = (other: Header) =>
    assignments.every(({ column }) => other.headerCells[column]?.text === headerCells[column]?.text)
  // A single header word is weak evidence if the line has a phone, directly follows a line with an email or
  // phone, or has the same word in the same column as such a line.
  return (
    score < 2 && all.some((other) => hasContact(other) && (other.line === line - 1 || sharesWords(other)))
  )
}

/** Finds a header in unknown words: the line above the first email or phone, if every cell has a word. */
function headerAboveContacts(headers: Header[]): Header | undefined {
  const at = headers.findIndex(hasContact)
  const [above, first] = [headers[at - 1], headers[at]]
  if (!above || !first || above.headerCells.length < Math.max(first.headerCells.length, 2)) return undefined
  const isWords = above.headerCells.every(({ text }) => /^[^\d@]*\p{L}{2}[^\d@]*$/u.test(text.slice(0, 80)))
  return isWords && !above.headerCells.some(({ text }) => isPlaceholder(text))
    ? { ...above, score: 0.25 }
    : undefined
}

/**
 * Splits the caller's choices into column numbers (from 1) and headers. A number counts as a header if the
 * first line contains it and has no email or phone.
 */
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

/** Returns the line that looks most like a header, the earliest on a tie. Titles or notes may precede it. */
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

  // Lines above the header are skipped, so refuse the file if they hold a separate list.
  const earlier = possible.slice(0, Math.max(possible.indexOf(best) - 1, 0)).find(({ score }) => score >= 2)
  if (earlier)
    throw unreadable(
      `Lines ${earlier.line} and ${best.line} both look like a header. Keep one list in the file.`,
    )
  return best
}
