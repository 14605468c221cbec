import { Problem } from '../../base/errors.ts'
import type { Platform } from '../../core/services.ts'
import type { Field } from './column-fields.ts'
import type { HeaderCell } from './vocabulary.ts'

export type ImportLimits = Platform['importLimits']

export interface Line {
  /** As the person who opens the file would count: from 1, empty lines included. */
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

/** Where a file's rows keep what. */
export interface Layout {
  headerCells: HeaderCell[]
  /** For each field, the columns to try in turn. */
  columns: Record<Field, number[]>
  /** Whole names for the rows that have no other. */
  fallbackNames: number[]
  /** A "Name" column that stands in for this part, and in some rows may hold the whole name. */
  mayBeWhole?: 'firstName' | 'lastName'
  /** For a phone column, the one that says which kind of number it is. */
  labels: Map<number, number>
  /** The columns of the other people whom a row names, such as a buyer beside an attendee. */
  others: Layout[]
  /** An export of ours, whose values come back as they are stored. */
  isOwnExport: boolean
}

/** Excel's own limit. It saves that many empty rows when a whole column is formatted. */
export const MAX_LINES = 1_048_576

/** Far over every field's limit. Longer text is cut here, and then fails that limit at no cost. */
export const MAX_CELL = 1000

export const isFilled = (cell: Line['cells'][number]): boolean => String(cell).trim() !== ''

export function unreadable(detail: string): Problem {
  return new Problem('invalid_request', { detail })
}

/** Lets waiting requests run. */
export function yieldToEventLoop(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve))
}

/** Visits every item, and breathes now and then. */
export async function forEachYielding<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let visited = 0
  for (const item of items) {
    visit(item)
    if (++visited % 1000 === 0) await yieldToEventLoop()
  }
}
