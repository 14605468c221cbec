import { unescapeCell } from '../../../base/http/csv.ts'
import { type Line, MAX_CELL } from '../formats/table.ts'
import { clean } from './person.ts'
import { entriesOf, setOf, simplify } from './vocabulary.ts'
import { exportedNulls, nameLikePlaceholders, placeholders } from './words.ts'

export const SPREADSHEET_ERROR = /^#(NAME\?|REF!|VALUE!|DIV\/0!|NUM!|NULL!|ERROR!)$/

const blanks = setOf(placeholders)
const exactBlanks = new Set(entriesOf(placeholders))
const nameLikeBlanks = setOf(nameLikePlaceholders)
const LONGEST_BLANK = 18

export function textOf(cell: Line['cells'][number]): string {
  if (cell === undefined || cell === '') return ''
  const text = String(cell)
  if (text.length > MAX_CELL) return text.slice(0, MAX_CELL)
  // ="0123" is how other programs keep a number as text.
  return clean(text.startsWith('="') ? text.replace(/^="([\d+ ()./-]*)"$/, '$1') : unescapeCell(text))
}

/** Whether an email or phone cell holds a placeholder such as "N/A", "-", "none" or "000-0000". */
export function isPlaceholder(text: string): boolean {
  if (text.length > LONGEST_BLANK || text.includes('#')) return exportedNulls.includes(text)
  const simple = simplify(text)
  return (
    /^0*$/.test(simple) || blanks.has(simple) || nameLikeBlanks.has(simple) || exportedNulls.includes(text)
  )
}

/**
 * Stricter than `isPlaceholder`, because Na and Null are real names. "N/A" and "n.a." are placeholders, but
 * "N.A." may be initials.
 */
export function isNamePlaceholder(text: string): boolean {
  if (text.length > LONGEST_BLANK) return false
  if (exportedNulls.includes(text)) return true
  // This is a fast path that nearly every real name takes.
  if (/^\p{Lu}\p{Ll}/u.test(text)) return exactBlanks.has(text.toLowerCase())
  if (/[#\d]/.test(text)) return false
  const simple = simplify(text)
  if (!simple) return /^[\p{P}\p{Sm}\s]*$/u.test(text)
  return blanks.has(simple) && (!nameLikeBlanks.has(simple) || /\/|^\p{Ll}\./u.test(text))
}
