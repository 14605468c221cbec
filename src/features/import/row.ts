import { name as nameRule } from '../../base/http/fields.ts'
import { isPlaceholder, SPREADSHEET_ERROR, textOf } from './cell.ts'
import { readEmail, readPhone } from './contacts.ts'
import { readName } from './name.ts'
import { keysOf, type Person } from './person.ts'
import { isFilled, type Layout, type Line } from './table.ts'

export interface Row {
  line: number
  /** From an export of ours. Ids of other systems match nothing and do no harm. */
  id: string
  values: Person
  keys: Person
  fault?: string
}

function nameFault(name: string, hasContact: boolean): string | undefined {
  if (SPREADSHEET_ERROR.test(name)) return `The name is a spreadsheet error (${name}).`
  const issue = name ? nameRule.safeParse(name).error?.issues[0] : undefined
  if (issue) return `The name is not valid. ${issue.message}.`
  // A rule or a fence, such as "-----", is nobody.
  return hasContact || /\p{Lu}\p{Ll}/u.test(name) || (/[\p{L}\p{N}]/u.test(name) && !isPlaceholder(name))
    ? undefined
    : 'The row has no name, email or phone.'
}

function hasSlipped(cells: Line['cells'], width: number): boolean {
  return cells.length > width && cells.slice(width).some(isFilled)
}

/** `width` is the header's, where a longer row means that its cells have slipped. */
export function readRow({ line, cells }: Line, layout: Layout, width: number): Row {
  const email = readEmail(cells, layout)
  const phone = readPhone(cells, layout)
  const values = { name: readName(cells, layout), email: email.value, phone: phone.value }
  const fault = hasSlipped(cells, width)
    ? 'The row has more cells than the header. Put quotation marks around a value that holds the delimiter.'
    : (email.fault ?? phone.fault ?? nameFault(values.name, Boolean(values.email || values.phone)))
  const id = textOf(cells[layout.columns.id[0] ?? cells.length]).toLowerCase()
  return { line, id, values, keys: keysOf(values), fault }
}
