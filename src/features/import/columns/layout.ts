import type { Field } from './column-fields.ts'
import { type HeaderCell, parseHeaderCell } from './vocabulary.ts'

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

/** Of the cells that `vcardTable` makes of a card. */
export const vcardLayout: Layout = {
  headerCells: ['FN', 'N', 'N', 'N', 'N', 'ORG', 'EMAIL', 'TEL'].map(parseHeaderCell),
  columns: {
    id: [],
    name: [0],
    lastName: [1],
    firstName: [2],
    middleName: [3],
    suffix: [4],
    particle: [],
    secondLastName: [],
    email: [6],
    phone: [7],
  },
  fallbackNames: [5],
  labels: new Map(),
  others: [],
  isOwnExport: false,
}
