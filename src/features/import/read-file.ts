import { Problem } from '../../base/errors.ts'
import { startsWith } from '../../base/http/file-body.ts'
import { decode } from './decode.ts'
import { delimitedTables } from './delimited.ts'
import { columnsOf, findHeader, type Header, type NamedColumns, score } from './header.ts'
import { type Row, readRow } from './row.ts'
import { type ImportLimits, type Line, type Table, unreadable } from './table.ts'
import { xlsxTables } from './xlsx.ts'

const HEADER_WITHIN = 30

export interface ReadOptions extends NamedColumns {
  encoding?: string
  sheet?: string
}

export interface CustomerFile {
  rows: Row[]
  /** Null for a workbook. */
  encoding: string | null
  ignoredColumns: string[]
  warnings: string[]
}

interface Candidate {
  table: Table
  header: Header
}

/** `some` passes over the holes of a sparse row, but only after walking them. */
const hasContent = ({ cells }: Line) => Object.values(cells).some((cell) => String(cell).trim() !== '')

async function withHeaders(tables: Table[], options: ReadOptions): Promise<[Candidate, ...Candidate[]]> {
  const candidates: Candidate[] = []
  let failure: unknown
  for (const table of tables) {
    const top: Line[] = []
    try {
      for await (const lines of table.read()) {
        if (top.push(...lines.filter(hasContent).slice(0, HEADER_WITHIN)) >= HEADER_WITHIN) break
      }
    } catch (error) {
      // With the wrong delimiter, any quoted cell looks broken.
      if (!(error instanceof Problem) || error.code === 'too_large') throw error
      failure ??= error
    }
    const header = findHeader(top.slice(0, HEADER_WITHIN), options)
    if (header) candidates.push({ table, header })
  }

  const [best, ...others] = candidates.sort(
    (a, b) => score(b.header) - score(a.header) || b.header.cells.length - a.header.cells.length,
  )
  if (best) return [best, ...others]
  if (failure && tables.length === 1) throw failure
  throw unreadable(
    'No header was found. A line near the top must name the columns, such as "Name", "Email" and "Phone". Name other headers with ?nameColumn=, ?emailColumn= and ?phoneColumn=.',
  )
}

async function openWorkbook(
  bytes: Uint8Array,
  options: ReadOptions,
  limits: ImportLimits,
): Promise<Candidate> {
  const sheets = (await xlsxTables(bytes, limits)).filter(
    ({ name }) => !options.sheet || name === options.sheet,
  )
  if (sheets.length === 0)
    throw unreadable(`The workbook has no visible sheet${options.sheet ? ` "${options.sheet}"` : ''}.`)

  const [best, rival] = await withHeaders(sheets, options)
  if (rival && score(rival.header) >= Math.min(score(best.header), 2)) {
    throw unreadable(
      `Both "${best.table.name}" and "${rival.table.name}" look like lists of customers. Choose one with ?sheet=.`,
    )
  }
  return best
}

/** Reads a CSV, TSV or .xlsx file, which it tells apart by the bytes. */
export async function readCustomerFile(
  bytes: Uint8Array,
  options: ReadOptions,
  limits: ImportLimits,
): Promise<CustomerFile> {
  if (bytes.length === 0) throw unreadable('The file is empty.')
  if (startsWith(bytes, '\xd0\xcf\x11\xe0')) {
    throw unreadable(
      'The file is an old .xls workbook, or has a password. Save it as .xlsx with none, or as CSV.',
    )
  }
  const decoded = startsWith(bytes, 'PK\x03\x04') ? undefined : decode(bytes, options.encoding)
  const { table, header } = decoded
    ? (await withHeaders(delimitedTables(decoded.text), options))[0]
    : await openWorkbook(bytes, options, limits)
  const columns = columnsOf(header, options)
  // Cells of a sheet cannot slip, so a note beside the table is only a note.
  const width = decoded ? header.cells.length : Number.POSITIVE_INFINITY

  const warnings = new Set<string>()
  if (decoded?.guessed) {
    warnings.add(
      'The file is not UTF-8, so it was read as Windows-1252. If names look wrong, name its encoding with ?encoding=.',
    )
  }

  if ((columns.name ?? columns.firstName ?? columns.lastName) === undefined) {
    warnings.add('No name column was found. If there is one, name it with ?nameColumn=.')
  }

  const rows: Row[] = []
  for await (const lines of table.read()) {
    for (const line of lines) {
      if (line.line <= header.line || !hasContent(line)) continue
      if (rows.push(readRow(line, columns, width)) > limits.rows) {
        throw new Problem('too_large', { detail: `The file has more than ${limits.rows} rows. Split it.` })
      }
      if (typeof line.cells[columns.phone ?? -1] === 'number') {
        warnings.add(
          'Some phones are stored as numbers, which drops a leading 0 or +. Format the column as text to keep it.',
        )
      }
    }
  }

  const used = Object.values(columns)
  const ignoredColumns = header.cells.filter((cell, index) => cell && !used.includes(index))
  return { rows, encoding: decoded?.encoding ?? null, ignoredColumns, warnings: [...warnings] }
}
