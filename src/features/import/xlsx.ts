import { Problem } from '../../base/errors.ts'
import { type ImportLimits, type Line, MAX_CELL, MAX_LINES, type Table, unreadable } from './table.ts'
import { type Archive, openArchive, type XmlHandlers } from './zipped-xml.ts'

const MAX_SHEETS = 50
const MAX_COLUMNS = 16_384

/** The visible sheets of a workbook. */
export async function xlsxTables(bytes: Uint8Array, limits: ImportLimits): Promise<Table[]> {
  const archive = await openArchive(bytes, limits.bytes * 8)
  if (!archive.has('xl/workbook.xml'))
    throw unreadable('The file is a zip archive, but not an .xlsx workbook. Save it as .xlsx or CSV.')

  const paths = new Map<string | undefined, string>()
  let stringsPath: string | undefined
  await archive.scan('xl/_rels/workbook.xml.rels', {
    open(_, { Id, Type, Target = '' }) {
      const path = Target.startsWith('/') ? Target.slice(1) : `xl/${Target}`
      if (Type?.endsWith('/worksheet') && archive.has(path)) paths.set(Id, path)
      if (Type?.endsWith('/sharedStrings') && archive.has(path)) stringsPath = path
    },
  })
  const strings = stringsPath ? await readSharedStrings(archive, stringsPath, limits) : []

  const tables: Table[] = []
  await archive.scan('xl/workbook.xml', {
    open(element, { name = '', state = 'visible', ...others }) {
      const path = paths.get(Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1])
      if (element !== 'sheet' || state !== 'visible' || !path) return
      if (tables.length === MAX_SHEETS) throw unreadable(`The workbook has over ${MAX_SHEETS} sheets.`)
      tables.push({ name, read: () => readSheet(archive, path, strings) })
    },
  })
  return tables
}

/** Gathers the text of `<t>` and `<v>` elements, less the phonetic hints that Japanese Excel adds. */
function createCollector() {
  let [text, inside, phonetic] = ['', false, false]
  const toggle = (on: boolean) => (name: string) => {
    if (name === 't' || name === 'v') inside = on
    if (name === 'rPh') phonetic = on
  }
  return {
    open: toggle(true),
    close: toggle(false),
    text(piece: string): void {
      if (inside && !phonetic) text += piece
    },
    take(): string {
      // A million cells may refer to one shared string.
      const taken = text
        .trim()
        .slice(0, MAX_CELL)
        .replace(/_x([\dA-F]{4})_/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
      text = ''
      return taken
    },
  }
}

async function readSharedStrings(archive: Archive, path: string, limits: ImportLimits): Promise<string[]> {
  const strings: string[] = []
  const collector = createCollector()
  await archive.scan(path, {
    ...collector,
    close(name) {
      collector.close(name)
      if (name === 'si' && strings.push(collector.take()) > limits.rows * 15) {
        throw new Problem('too_large', {
          detail: 'The workbook has too many cells. Remove the columns that you do not need.',
        })
      }
    },
  })
  return strings
}

/** "C7" is column 2. */
function columnOf(reference: string): number {
  return (
    [...reference.slice(0, 4).replace(/\d+/, '')].reduce(
      (column, letter) => column * 26 + letter.charCodeAt(0) - 64,
      0,
    ) - 1
  )
}

async function* readSheet(archive: Archive, path: string, strings: string[]): AsyncGenerator<Line[]> {
  const lines: Line[] = []
  const collector = createCollector()
  let row: Line = { line: 0, cells: [] }
  let [rows, column, type, isFormula] = [0, -1, 'n', false]

  function value(text: string): string | number | undefined {
    if (type === 's') return strings[Number(text)]
    if (type !== 'n') return text
    // A formula that was never calculated has no value, and must not pass for an empty cell.
    return text ? Number(text) : isFormula ? '#N/A' : undefined
  }

  const handlers: XmlHandlers = {
    text: collector.text,
    open(name, { r, t = 'n' }) {
      collector.open(name)
      if (name === 'row')
        [row, column] = [
          { line: Math.max(/^\d{1,7}$/.test(r ?? '') ? Number(r) : 0, row.line + 1), cells: [] },
          -1,
        ]
      if (name === 'c') [column, type, isFormula] = [r ? columnOf(r) : column + 1, t, false]
      if (name === 'f') isFormula = true
    },
    close(name) {
      collector.close(name)
      if (name === 'c') {
        const cell = value(collector.take())
        if (cell !== undefined && column >= 0 && column < MAX_COLUMNS) row.cells[column] = cell
      }
      if (name === 'row' && ++rows > MAX_LINES)
        throw new Problem('too_large', { detail: 'The sheet has too many rows.' })
      if (name === 'row' && row.cells.length > 0) lines.push(row)
    },
  }
  for await (const _ of archive.stream(path, handlers)) yield lines.splice(0)
}
