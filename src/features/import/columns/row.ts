import { foldName } from '../../../base/db/search.ts'
import { fieldMessage } from '../../../base/field-message.ts'
import { name as nameRule } from '../../../base/http/fields.ts'
import { isPlaceholder } from '../../../base/person/placeholders.ts'
import { isFilled, type Line } from '../formats/table.ts'
import { SPREADSHEET_ERROR, textOf } from './cell.ts'
import { readEmail, readPhone } from './contacts.ts'
import type { Layout } from './layout.ts'
import { readName } from './name.ts'
import { keysOf, lengthOf, type Person } from './person.ts'

export interface Row {
  line: number
  /** The record id from our own export. An id from another system matches nothing and is harmless. */
  id: string
  values: Person
  keys: Person
  fault?: string
  /** The email or phone cell held a remark, which was read as blank. */
  hasRemark?: boolean
}

/** In bytes, with what a plan keeps for it. */
export const sizeOfRow = ({ id, values, fault = '' }: Row): number =>
  400 + 4 * lengthOf(values) + 2 * (id.length + fault.length)

function nameFault(name: string, hasContact: boolean): string | undefined {
  if (SPREADSHEET_ERROR.test(name)) return `The name is a spreadsheet error (${name}).`
  const issue = name ? nameRule.safeParse(name).error?.issues[0] : undefined
  if (issue) return `The name is not valid. ${fieldMessage(issue)}`
  // A separator line, such as "-----", is not a customer.
  return hasContact || /\p{Lu}\p{Ll}/u.test(name) || (/[\p{L}\p{N}]/u.test(name) && !isPlaceholder(name))
    ? undefined
    : 'The row has no name, email or phone.'
}

function hasExtraCells(cells: Line['cells'], width: number): boolean {
  return cells.length > width && cells.slice(width).some(isFilled)
}

const readPerson = (cells: Line['cells'], layout: Layout) => ({
  name: readName(cells, layout),
  email: readEmail(cells, layout),
  phone: readPhone(cells, layout),
})

const nameKey = (name: string) => foldName(name).split(/[ ,]+/).sort().join()

/**
 * Reads the customer's name, email and phone. Another party's columns fill a blank only if they describe the
 * same person, or if all of the customer's cells are blank.
 */
function readCustomer(cells: Line['cells'], layout: Layout) {
  let own = readPerson(cells, layout)
  for (const party of layout.others) {
    if (own.name && own.email.value && own.phone.value) break
    const other = readPerson(cells, party)
    const email = own.email.value.toLowerCase()
    const isSame = own.name
      ? nameKey(own.name) === nameKey(other.name)
      : email && email === other.email.value.toLowerCase()
    if (!own.name && !email && !own.phone.value) own = other
    else if (isSame) {
      own.name ||= other.name
      for (const field of ['email', 'phone'] as const)
        if (!own[field].value && !other[field].fault) own[field] = other[field]
    }
  }
  return own
}

/** `width` is the number of header cells. A row with values beyond it is misaligned, and gets an error. */
export function readRow({ line, cells }: Line, layout: Layout, width: number): Row {
  const { name, email, phone } = readCustomer(cells, layout)
  const values = { name, email: email.value, phone: phone.value }
  const fault = hasExtraCells(cells, width)
    ? 'The row has more cells than the header. Put quotation marks around a value that holds the delimiter.'
    : (email.fault ?? phone.fault ?? nameFault(values.name, Boolean(values.email || values.phone)))
  const id = textOf(cells[layout.columns.id[0] ?? cells.length]).toLowerCase()
  return { line, id, values, keys: keysOf(values), fault, hasRemark: email.isRemark || phone.isRemark }
}
