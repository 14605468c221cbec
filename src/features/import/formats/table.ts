import { Problem } from '../../../base/errors.ts'
import type { Platform } from '../../../core/services.ts'
import type { Field } from '../columns/column-fields.ts'
import type { HeaderCell } from '../columns/vocabulary.ts'

export type ImportLimits = Platform['importLimits']

export interface Line {
  /** The line number that an editor would show: counted from 1, including empty lines. */
  line: number
  /** Numbers come only from spreadsheets. A cell that a spreadsheet leaves out is undefined. */
  cells: (string | number | undefined)[]
}

/** One way to read a file: a sheet of a workbook, or a text split at one delimiter. */
export interface Table {
  name: string
  /** Reads from the top, in batches small enough that other requests run in between. */
  read(): AsyncGenerator<Line[]>
}

/** Describes which columns of a file hold which fields. */
export interface Layout {
  headerCells: HeaderCell[]
  /** For each field, the columns to try in turn. */
  columns: Record<Field, number[]>
  /** Whole-name columns that are used only if a row has no other name. */
  fallbackNames: number[]
  /** The name part that is read from a "Name" column, which in some rows may hold the whole name. */
  mayBeWhole?: 'firstName' | 'lastName'
  /** Maps a phone column to the column that gives its type, such as "Mobile" or "Fax". */
  labels: Map<number, number>
  /** The columns of the other people whom a row names, such as a buyer beside an attendee. */
  others: Layout[]
  /** Other columns of emails, any of which may be the customer's. */
  rivals?: number[]
  /** The file is our own export, whose values must come back as stored, so most guessing is skipped. */
  isOwnExport: boolean
}

/** Excel's row limit. Excel saves this many empty rows when a whole column is formatted. */
export const MAX_LINES = 1_048_576

/** Far above every field's length limit. Longer text is cut to this length, so rejecting it is cheap. */
export const MAX_CELL = 1000

/** In place of the result of a formula that no spreadsheet has calculated. */
export const UNCALCULATED = '#UNCALCULATED!'

export const isFilled = (cell: Line['cells'][number]): boolean => String(cell).trim() !== ''

export function unreadable(detail: string): Problem {
  return new Problem('invalid_request', { detail })
}

/** Lets waiting requests run. */
export function yieldToEventLoop(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve))
}

export async function forEachYielding<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let visited = 0
  for (const item of items) {
    visit(item)
    if (++visited % 1000 === 0) await yieldToEventLoop()
  }
}
