import { entriesOf, wordsOf } from '../../../base/words.ts'
import { isFilled, type Line } from '../formats/table.ts'
import { textOf } from './cell.ts'
import type { Layout } from './layout.ts'
import type { Row } from './row.ts'
import { counted, footers, headerWords, months, numberedFooters, totals } from './words.ts'

const anyOf = (list: string) =>
  `(?:${entriesOf(list)
    .map((entry) => wordsOf(entry).join(' '))
    .join('|')})`

const COUNTED = anyOf(`${counted}, ${headerWords.customer}, ${headerWords.person}`)

// These patterns match the output of `wordsOf`. "Total Fitness" is a customer, and "Total: 12 customers" is
// not. The word lists overlap, so the repetition is bounded to avoid catastrophic backtracking.
const TOTAL = new RegExp(
  String.raw`^(?:${anyOf(totals)}(?: (?:\d+|de|of|${anyOf(totals)}|${COUNTED})){0,6}$|(?:\d+ )+${COUNTED}(?: \p{L}+)?$)`,
  'u',
)
const FOOTER = new RegExp(
  String.raw`^(?:${anyOf(footers)}(?: |$)|${anyOf(numberedFooters)} \d|${anyOf(months)} (?:de )?20\d\d(?: г| р)?$)`,
)
const DATE_AND_TIME = /\b20\d\d\b.*\b\d\d?:\d\d\b/
/** Marks a line's only cell as a note: a time, a date, a comment, "Source: …", a count or a sentence. */
const NOTE =
  /\b\d\d?:\d\d\b|\b\d\d?[./-]\d\d?[./-]\d{4}\b|\b\d{4}-\d\d-\d\d|\b\d\d?,? (\p{L}+\.? )?20\d\d\b|: \d{1,6}$|^([#*] |©|\d{1,5}$|\p{L}+: |(\S+ ){8,}\S+[.!]$)/u

/**
 * Classifies a row that may not be a customer. Returns undefined for an ordinary row, and always for a row
 * with an email or a valid phone, whatever its name.
 */
function kindOf(
  { cells }: Line,
  row: Row,
  { headerCells }: Layout,
): 'total' | 'footer' | 'header' | 'lone' | undefined {
  if (row.values.email.includes('@') || (!row.fault && row.keys.phone.length >= 7)) return undefined
  const filled = Object.values(cells).filter(isFilled)
  // Judge the row by its name if it has one, because the first cell may belong to any column.
  const lead = row.values.name || textOf(filled[0])
  const words = wordsOf(lead).join(' ')
  if (TOTAL.test(words) || (!/\p{L}/u.test(lead) && TOTAL.test(wordsOf(textOf(filled[0])).join(' '))))
    return 'total'
  if (FOOTER.test(words) || (filled.length === 1 ? NOTE : DATE_AND_TIME).test(lead)) return 'footer'
  if (filled.length === 1) return 'lone'
  return headerCells.every(({ text }, column) => text === String(cells[column] ?? '').trim())
    ? 'header'
    : undefined
}

/** Collects the customer rows, and the line numbers of skipped totals, footers and repeated headers. */
export function createRowFilter(layout: Layout) {
  const rows: Row[] = []
  const skipped: number[] = []
  /** Tracks the lines since the last empty line, as long as each is a single cell or a footer. */
  let block: { from: number; footers: number } | undefined

  return {
    /** Returns whether the row is a customer. */
    add(line: Line, row: Row, afterGap: boolean): boolean {
      const kind = layout.isOwnExport ? undefined : kindOf(line, row, layout)
      if (kind !== 'lone' && kind !== 'footer') block = undefined
      else if (afterGap) block = { from: rows.length, footers: 0 }
      if (block && kind === 'footer') block.footers++
      const isCustomer = !kind || kind === 'lone'
      if (isCustomer) rows.push(row)
      else skipped.push(row.line)
      return isCustomer
    },
    finish(): { rows: Row[]; skipped: number[] } {
      // A report's closing notes may include its title and author, which would otherwise pass for customers.
      const notes = block && block.footers > 1 && rows.length - block.from <= 3 ? rows.splice(block.from) : []
      return { rows, skipped: [...skipped, ...notes.map(({ line }) => line)].sort((a, b) => a - b) }
    },
  }
}
