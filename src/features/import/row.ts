import { unescapeCell } from '../../base/http/csv.ts'
import { email, name } from '../../base/http/fields.ts'
import { customerPhone } from '../companies/feature.ts'
import type { Columns } from './header.ts'
import { clean, keysOf, type Person, traits } from './person.ts'
import { type Line, MAX_CELL } from './table.ts'

export interface Row {
  line: number
  /** From an export of ours. Ids of other systems match nothing and do no harm. */
  id: string
  values: Person
  keys: Person
  fault?: string
}

const SPREADSHEET_ERROR = /^#(N\/A|NAME\?|REF!|VALUE!|DIV\/0!|NUM!|NULL!|ERROR!)$/
const rules = { name, email, phone: customerPhone }

/** "Name" may be the whole name or only the part that the other column lacks. */
function fullName(whole: string, first: string, last: string): string {
  if (whole && first && last) return whole
  const words = ` ${whole.toLowerCase().replaceAll(',', '')} `
  const missing = (part: string) => (words.includes(` ${part.toLowerCase()} `) ? '' : part)
  return [missing(first), whole, missing(last)].filter(Boolean).join(' ')
}

function findFault(values: Person): string | undefined {
  if (/\dE\+\d/i.test(values.phone)) {
    return 'A spreadsheet has turned the phone into a rounded number. Format the column as text and enter it again.'
  }
  for (const trait of traits) {
    const value = values[trait]
    if (SPREADSHEET_ERROR.test(value)) return `The ${trait} is a spreadsheet error (${value}).`
    const issue = value ? rules[trait].safeParse(value).error?.issues[0] : undefined
    if (issue) return `The ${trait} is not valid. ${issue.message}.`
  }
  // A rule or a fence, such as "-----", is nobody.
  return traits.some((trait) => /[\p{L}\p{N}]/u.test(values[trait]))
    ? undefined
    : 'The row has no name, email or phone.'
}

/** `width` is the header's, where a longer row means that its cells have slipped. */
export function readRow({ line, cells }: Line, columns: Columns, width: number): Row {
  function cell(column: number | undefined): string {
    const text = column === undefined ? '' : String(cells[column] ?? '')
    // ="0123" is how other programs keep a number as text.
    return text.length > MAX_CELL
      ? text.slice(0, MAX_CELL)
      : clean(unescapeCell(text).replace(/^="([\d+ ]*)"$/, '$1'))
  }

  const values = {
    name: fullName(cell(columns.name), cell(columns.firstName), cell(columns.lastName)),
    email: cell(columns.email).replace(/^mailto:/i, ''),
    phone: cell(columns.phone),
  }
  const slipped = cells.slice(width).some((extra) => String(extra).trim())
  const fault = slipped
    ? 'The row has more cells than the header. Put quotation marks around a value that holds the delimiter.'
    : findFault(values)
  return { line, id: cell(columns.id).toLowerCase(), values, keys: keysOf(values), fault }
}
