import { unescapeCell } from '../../../base/http/csv.ts'
import { type Line, MAX_CELL } from '../formats/table.ts'
import { clean } from './person.ts'

export const SPREADSHEET_ERROR = /^#(NAME\?|REF!|VALUE!|DIV\/0!|NUM!|NULL!|ERROR!)$/

export function textOf(cell: Line['cells'][number]): string {
  if (cell === undefined || cell === '') return ''
  const text = String(cell)
  if (text.length > MAX_CELL) return text.slice(0, MAX_CELL)
  // ="0123" is how other programs keep a number as text.
  return clean(text.startsWith('="') ? text.replace(/^="([\d+ ()./-]*)"$/, '$1') : unescapeCell(text))
}
