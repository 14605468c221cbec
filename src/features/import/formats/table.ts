import { Problem } from '../../../base/errors.ts'
import type { Platform } from '../../../core/services.ts'
import type { Memory } from './memory.ts'

export type ImportLimits = Platform['importLimits']
export type ReadLimits = Omit<ImportLimits, 'memory'> & { memory: Memory }

export interface Line {
  /** The line number that an editor would show: counted from 1, including empty lines. */
  line: number
  /** Numbers come only from spreadsheets. A cell that a spreadsheet leaves out is undefined. */
  cells: (string | number | undefined)[]
  /** By hand or by a filter, in a spreadsheet. */
  isHidden?: boolean
}

/** One way to read a file: a sheet of a workbook, or a text split at one delimiter. */
export interface Table {
  name: string
  /** Reads from the top, in batches small enough that other requests run in between. */
  read(): AsyncGenerator<Line[]>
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
