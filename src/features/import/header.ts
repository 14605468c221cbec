import { isPlaceholder } from './cell.ts'
import { isEmail } from './contents.ts'
import { type Field, fields, RANK, type Role, roleOf } from './roles.ts'
import { type Line, unreadable } from './table.ts'
import { readTitle, simplify, type Title } from './vocabulary.ts'

export const MAX_WIDTH = 1000

/** Headers that the caller has named, in place of the known ones. */
export type NamedColumns = Partial<Record<`${Field}Column`, string>>

export interface Claim extends Role {
  column: number
}

export interface Header {
  line: number
  titles: Title[]
  /** The best first. */
  claims: Claim[]
  /** How much the line looks like a header. */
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

/** A header in words that we do not know: the line above the first address, with a word over that address. */
function headerAboveEmails(headers: Header[]): Header | undefined {
  const emailIn = ({ titles }: Header) => titles.findIndex(({ text }) => isEmail(text))
  const at = headers.findIndex((header) => emailIn(header) >= 0)
  const [above, first] = [headers[at - 1], headers[at]]
  if (!above || !first || above.titles.length < Math.max(first.titles.length, 2)) return undefined
  const isWords = above.titles.every(({ text }) => /^[^\d@]*\p{L}{2}[^\d@]*$/u.test(text.slice(0, 80)))
  return isWords && !above.titles.some(({ text }) => isPlaceholder(text))
    ? { ...above, score: 0.25 }
    : undefined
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
  // A row with an address is somebody, even if other cells of it say "Customer" and "Mobile".
  const possible = headers.map((header) =>
    header.titles.some(({ text }) => isEmail(text)) ? { ...header, score: 0 } : header,
  )
  const best = possible.reduce<Header | undefined>(
    (found, next) => (next.score > (found?.score ?? 0) ? next : found),
    undefined,
  )
  if (!best) return headerAboveEmails(headers)

  // What stands above the header is passed over, so it must not be a list of its own.
  const earlier = possible.slice(0, Math.max(possible.indexOf(best) - 1, 0)).find(({ score }) => score >= 2)
  if (earlier)
    throw unreadable(
      `Lines ${earlier.line} and ${best.line} both look like a header. Keep one list in the file.`,
    )
  return best
}
