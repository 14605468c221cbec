import { type FileColumn, Problem } from '../../../base/errors.ts'
import { startsWith } from '../../../base/http/file-body.ts'
import { yieldToEventLoop } from '../../../base/yielding.ts'
import { type Decoded, decode } from '../formats/decode.ts'
import { delimitedTables } from '../formats/delimited.ts'
import { type Memory, sizeOfText } from '../formats/memory.ts'
import {
  isFilled,
  type Line,
  type ReadLimits,
  type Table,
  UNCALCULATED,
  unreadable,
} from '../formats/table.ts'
import { isVcard, vcardTable } from '../formats/vcard.ts'
import { xlsxTables } from '../formats/xlsx.ts'
import { layoutOf } from './columns.ts'
import { guessHeader } from './guess-header.ts'
import { findHeader, type Header, type NamedColumns, splitNumbered, withNumbered } from './header.ts'
import { type Layout, vcardLayout } from './layout.ts'
import { type ColumnReport, createColumnReporter, listColumns } from './report-columns.ts'
import { type Row, readRow, sizeOfRow } from './row.ts'
import { createRowFilter } from './row-filter.ts'
import { createRowWarnings } from './row-warnings.ts'
import { refuseRivals } from './whose-email.ts'

const HEADER_WITHIN = 30
/** How many lines are sampled to work out what each column holds. */
const SAMPLE_LINES = 300

export interface ReadOptions extends NamedColumns {
  encoding?: string
  sheet?: string
}

export interface CustomerFile extends ColumnReport {
  rows: Row[]
  /** Null for a workbook. */
  encoding: string | null
  allColumns: FileColumn[]
}

interface Candidate {
  table: Table
  header: Header
  top: Line[]
}

interface CustomerList {
  table: Table
  layout: Layout
  /** The rows begin after this line. */
  after: number
  /**
   * A CSV row with more cells than this is misaligned. A sheet has no limit, because its cells cannot shift,
   * and an extra cell is just a note beside the table.
   */
  width: number
  hasHeader: boolean
  allColumns: FileColumn[]
}

/** Uses `Object.values`, because `cells.some` would be slow: it walks every hole in a sparse row. */
const hasContent = ({ cells }: Line) => isFilled(cells[0] ?? '') || Object.values(cells).some(isFilled)

/** A spreadsheet that opens a CSV with the wrong delimiter, and saves it, leaves each line in one cell. */
function isUnsplit(top: Line[]): boolean {
  const split = top.slice(0, 1).map(({ line, cells }) => ({ line, cells: String(cells[0]).split(/[,;\t|]/) }))
  return (findHeader(split, {})?.score ?? 0) >= 2
}

async function withHeaders(
  tables: Table[],
  options: ReadOptions,
  memory: Memory,
): Promise<[Candidate, ...Candidate[]]> {
  const candidates: Candidate[] = []
  const withoutHeader: Candidate[] = []
  let failure: unknown
  let unsplit = false
  for (const table of tables) {
    const top: Line[] = []
    try {
      for await (const lines of table.read()) {
        const sample = lines.filter(hasContent).slice(0, SAMPLE_LINES - top.length)
        for (const { cells } of sample)
          for (const cell of Object.values(cells)) memory.take(3 * sizeOfText(`${cell}`))
        if (top.push(...sample) >= SAMPLE_LINES) break
      }
    } catch (error) {
      // With the wrong delimiter, any quoted cell looks broken.
      if (!(error instanceof Problem) || error.code === 'too_large') throw error
      failure ??= error
    }
    const [numbered, byHeader] = splitNumbered(options, top[0])
    const found = findHeader(top.slice(0, HEADER_WITHIN), byHeader)
    const header = withNumbered(found ?? guessHeader(top, options), numbered)
    if (found) candidates.push({ table, header, top })
    else if (isUnsplit(top)) unsplit = true
    else if (header.assignments.length > 0 && Object.keys(byHeader).length === 0)
      withoutHeader.push({ table, header, top })
    await yieldToEventLoop()
  }

  const worth = ({ header }: Candidate) => header.score || header.assignments.length
  const [best, ...others] = (candidates.length > 0 || unsplit ? candidates : withoutHeader).sort(
    (a, b) => worth(b) - worth(a) || b.header.headerCells.length - a.header.headerCells.length,
  )
  if (best) return [best, ...others]
  if (failure && tables.length === 1) throw failure
  if (unsplit && !failure)
    throw unreadable(
      'Each line is all in one cell. Import the original file, or split it with Text to Columns.',
    )
  throw unreadable(
    'No header was found, and the columns could not be recognised from their values. Add a line such as "Name,Email,Phone", or give headers or numbers in ?nameColumn=, ?emailColumn= and ?phoneColumn=.',
  )
}

async function openWorkbook(bytes: Uint8Array, options: ReadOptions, limits: ReadLimits): Promise<Candidate> {
  const sheets = (await xlsxTables(bytes, limits)).filter(
    ({ name }) => !options.sheet || name === options.sheet,
  )
  if (sheets.length === 0)
    throw unreadable(`The workbook has no visible sheet${options.sheet ? ` "${options.sheet}"` : ''}.`)

  const [best, runnerUp] = await withHeaders(sheets, options, limits.memory)
  if (runnerUp && runnerUp.header.score >= Math.min(best.header.score, 2)) {
    throw unreadable(
      `Both "${best.table.name}" and "${runnerUp.table.name}" look like lists of customers. Choose one with ?sheet=.`,
    )
  }
  return best
}

/** A refusal that a choice of columns can mend lists them. */
function offering<T>(allColumns: FileColumn[], read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw error instanceof Problem ? Object.assign(error, { allColumns }) : error
  }
}

/** `decoded` is undefined for a workbook. */
async function openList(
  bytes: Uint8Array,
  decoded: Decoded | undefined,
  options: ReadOptions,
  limits: ReadLimits,
): Promise<CustomerList> {
  const text = decoded?.text
  if (decoded && isVcard(decoded.text)) {
    const table = vcardTable(decoded.text, decoded.encoding)
    return { table, layout: vcardLayout, after: 0, width: Infinity, hasHeader: true, allColumns: [] }
  }
  if (text && /^\s*<(\?xml|!doctype|html|head|meta|style|table)\b/i.test(text))
    throw unreadable(
      'The file is a web page or XML, whatever its name. Open it in a spreadsheet, and save it as .xlsx or CSV.',
    )
  const { table, header, top } =
    text === undefined
      ? await openWorkbook(bytes, options, limits)
      : (await withHeaders(await delimitedTables(text, limits.memory), options, limits.memory))[0]
  const width = text === undefined ? Infinity : header.headerCells.length
  const rows = top.filter(({ line, cells }) => line > header.line && !cells.slice(width).some(isFilled))
  const allColumns = listColumns(header, rows)
  return {
    table,
    allColumns,
    layout: offering(allColumns, () => layoutOf(header, rows, options)),
    after: header.line,
    width,
    hasHeader: header.score > 0,
  }
}

/** Reads a CSV, TSV, .xlsx or vCard file, which it tells apart by the bytes. */
export async function readCustomerFile(
  bytes: Uint8Array,
  options: ReadOptions,
  limits: ReadLimits,
): Promise<CustomerFile> {
  if (bytes.length === 0) throw unreadable('The file is empty.')
  if (startsWith(bytes, '\xd0\xcf\x11\xe0')) {
    throw unreadable(
      'The file is an old .xls workbook, or has a password. Save it as .xlsx without a password, or as CSV.',
    )
  }
  const decoded = startsWith(bytes, 'PK\x03\x04') ? undefined : await decode(bytes, options.encoding)
  limits.memory.take(sizeOfText(decoded?.text ?? ''))
  const { table, layout, after, width, hasHeader, allColumns } = await openList(
    bytes,
    decoded,
    options,
    limits,
  )

  const used = decoded
    ? []
    : [layout, ...layout.others].flatMap(({ columns }) => Object.values(columns).flat())
  const rowFilter = createRowFilter(layout)
  const reporter = createColumnReporter(layout, options, hasHeader)
  const rowWarnings = createRowWarnings(layout)
  let [count, previous] = [0, after]
  for await (const lines of table.read()) {
    for (const line of lines) {
      if (line.line <= after || !hasContent(line)) continue
      if (++count > limits.rows) {
        throw new Problem('too_large', { detail: `The file has more than ${limits.rows} rows. Split it.` })
      }
      if (layout.rivals?.length) offering(allColumns, () => refuseRivals(line, layout))
      if (used.some((column) => line.cells[column] === UNCALCULATED))
        throw unreadable(
          `Line ${line.line} has a formula that was never calculated. Open the workbook in a spreadsheet, and save it again.`,
        )
      const row = readRow(line, layout, width)
      limits.memory.take(sizeOfRow(row))
      if (rowFilter.add(line, row, line.line > previous + 1)) {
        reporter.add(line)
        rowWarnings.add(line, row)
      }
      previous = line.line
    }
  }

  const { rows, skipped } = rowFilter.finish()
  const { warnings, ...columns } = reporter.report(rows)
  if (decoded?.warning) warnings.unshift(decoded.warning)
  warnings.push(...rowWarnings.list(skipped))
  return { rows, encoding: decoded?.encoding ?? null, allColumns, ...columns, warnings }
}
