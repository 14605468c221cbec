import type { FileColumn } from '../../../base/errors.ts'
import { setOf } from '../../../base/words.ts'
import { type Line, UNCALCULATED } from '../formats/table.ts'
import { type Field, fields, nameKinds, rankedFieldOf } from './column-fields.ts'
import { createSamples, digitsIn, isEmail, isName, isPhone, mayBePhone, mostly } from './column-values.ts'
import { isOtherNumber } from './columns.ts'
import type { Header, NamedColumns } from './header.ts'
import type { Layout } from './layout.ts'
import type { Row } from './row.ts'
import { type HeaderCell, hasWordOfKind } from './vocabulary.ts'
import { dialCodes } from './words.ts'

export interface ColumnReport {
  columns: { header: string; field: Field }[]
  ignoredColumns: string[]
  warnings: string[]
}

export function listColumns({ headerCells }: Header, rows: Line[]): FileColumn[] {
  return headerCells.map(({ text }, column) => {
    const values = new Set(
      rows
        .map(({ cells }) =>
          String(cells[column] ?? '')
            .trim()
            .slice(0, 80),
        )
        .filter(Boolean),
    )
    return {
      choice: String(column + 1),
      header: text || `Column ${column + 1}`,
      values: [...values].slice(0, 3),
    }
  })
}

const dialWords = [...setOf(dialCodes)]

/** Returns the end of a warning: what an ignored column seems to hold, and how to import it. */
function describeIgnored(
  headerCell: HeaderCell,
  values: string[],
  lacks: { name: boolean; phone: boolean },
): string | undefined {
  // A fax column needs no warning, but a "Tel/Fax" column may hold phones.
  if (
    hasWordOfKind(headerCell, 'fax') &&
    !(hasWordOfKind(headerCell, 'phone') && headerCell.text.includes('/'))
  )
    return undefined
  if (
    dialWords.some((word) => headerCell.simple.includes(word)) &&
    mostly(values, (text) => /^[+(]?\d{1,5}\)?$/.test(text))
  )
    return 'the start of phones. If they lack it, join the two columns'
  if (values.includes(UNCALCULATED))
    return 'formulas that were never calculated. If you need them, save the workbook in a spreadsheet'
  if (values.some(isEmail)) return 'emails. To import them, name it with ?emailColumn='

  const isNumber = (text: string) => {
    if (isOtherNumber(headerCell)) return text.startsWith('+') && isPhone(text)
    return (
      isPhone(text) ||
      (mayBePhone(text) &&
        (hasWordOfKind(headerCell, 'phone', 'mobile') || (lacks.phone && digitsIn(text) >= 9)))
    )
  }
  if (mostly(values, isNumber)) return 'phones. To import them, name it with ?phoneColumn='

  const isWanted = lacks.name && hasWordOfKind(headerCell, 'firstName', 'lastName')
  if (
    !isWanted &&
    hasWordOfKind(headerCell, 'other', 'about', 'label', 'unrelated', 'email', 'phone', 'mobile', 'guest')
  )
    return undefined
  const isVaried = new Set(values).size * 2 > values.length
  return mostly(values, isName) && (hasWordOfKind(headerCell, ...nameKinds) || (lacks.name && isVaried))
    ? 'part of a name. If so, name it with ?nameColumn=, ?firstNameColumn= or ?lastNameColumn='
    : undefined
}

/**
 * Reports which column was read as which field. It samples the ignored columns throughout the file, so that
 * it can warn if they seem to hold customer data.
 */
export function createColumnReporter(layout: Layout, named: NamedColumns, hasHeader: boolean) {
  const { headerCells } = layout
  const usedBy = ({ columns, fallbackNames }: Layout) =>
    fields.flatMap((field) =>
      [...columns[field], ...(field === 'name' ? fallbackNames : [])].map((column) => ({ column, field })),
    )
  const theirs = layout.others.flatMap(usedBy).filter(({ field }) => field !== 'id')
  const used = [...usedBy(layout), ...theirs]
  const ignored = [...headerCells.entries()].filter(([index]) => !used.some(({ column }) => column === index))
  const samples = createSamples(ignored.map(([column]) => column))
  const headerOf = (column: number) => headerCells[column]?.text || `Column ${column + 1}`

  function report(rows: Row[]): ColumnReport {
    const warnings: string[] = []
    const hasNoName =
      rows.length > 0 && !layout.isOwnExport
        ? rows.every(({ values }) => !values.name)
        : used.every(({ field }) => field === 'id' || field === 'email' || field === 'phone')
    if (!hasHeader) {
      const reading = used
        .toSorted((a, b) => a.column - b.column)
        .map(({ column, field }) => `column ${column + 1} as the ${field}`)
      warnings.push(
        `No header was found, so the rows from line ${rows[0]?.line ?? 1} on were read with ${reading.join(', ')}. If that is wrong, choose by number, as in ?nameColumn=2.`,
      )
    }
    const contacts = theirs
      .filter(({ field }) => field === 'email' || field === 'phone')
      .map(({ column }) => `"${headerOf(column)}"`)
    if (contacts.length > 0) {
      warnings.push(
        `${contacts.join(', ')} may be another person's, and filled a blank only where that person has the row's name. To import those people instead, name their column with ?emailColumn= or ?nameColumn=.`,
      )
    }
    if (hasNoName) {
      warnings.push('No name column was found. If there is one, name it with ?nameColumn=.')
    }
    for (const { column, field } of used) {
      const headerCell = headerCells[column]
      if ((field !== 'email' && field !== 'phone') || named[`${field}Column`]) continue
      if (!hasHeader || !headerCell || rankedFieldOf(headerCell)?.field === field) continue
      warnings.push(
        `"${headerOf(column)}" was taken for the ${field} by what it holds. If that is wrong, name another with ?${field}Column=, or remove it.`,
      )
    }

    const names = rows.slice(0, 100).map(({ values }) => values.name)
    const lacks = {
      name: mostly(names, (name) => !name.includes(' ')),
      phone: layout.columns.phone.length === 0,
    }
    for (const [column, headerCell] of layout.isOwnExport ? [] : ignored) {
      const held = describeIgnored(headerCell, samples.of(column), lacks)
      if (held) warnings.push(`"${headerOf(column)}" was ignored, but looks like ${held}.`)
    }
    return {
      columns: used.map(({ column, field }) => ({ header: headerOf(column), field })),
      ignoredColumns: ignored.map(([, { text }]) => text).filter(Boolean),
      warnings,
    }
  }
  return { add: samples.add, report }
}
