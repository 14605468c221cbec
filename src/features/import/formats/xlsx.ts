import { Problem } from '../../../base/errors.ts'
import { sizeOfText } from './memory.ts'
import { type NumberFormat, phoneFormat } from './number-format.ts'
import {
  type Line,
  MAX_CELL,
  MAX_LINES,
  type ReadLimits,
  type Table,
  UNCALCULATED,
  unreadable,
} from './table.ts'
import { type Archive, type Attributes, openArchive, type XmlHandlers } from './zipped-xml.ts'

const MAX_SHEETS = 50
const MAX_COLUMNS = 16_384
const MAX_RELATIONS = 2000
const MAX_STYLES = 65_536

interface Workbook {
  archive: Archive
  strings: string[]
  formats: (NumberFormat | undefined)[]
  /** A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening. */
  isCalculated: boolean
}

interface Relation {
  id?: string
  type: string
  path: string
}

/** Returns the parts (files in the zip) that `part` refers to. Pass '' for the archive's own relations. */
async function relationsOf(archive: Archive, part: string): Promise<Relation[]> {
  const folder = part.slice(0, part.lastIndexOf('/') + 1)
  const list = `${folder}_rels/${part.slice(folder.length)}.rels`
  const relations: Relation[] = []
  if (!archive.has(list)) return relations
  await archive.scan(list, {
    open(_, { Id, Type = '', Target = '' }) {
      const steps: string[] = []
      for (const step of (/^[/\\]/.test(Target) ? Target : folder + Target).split(/[/\\]/)) {
        if (step === '..') steps.pop()
        else if (step && step !== '.') steps.push(step)
      }
      const path = [steps.join('/'), steps.join('/').replaceAll('%20', ' ')].find(archive.has)
      if (path && relations.length < MAX_RELATIONS)
        relations.push({ id: Id, type: Type.slice(Type.lastIndexOf('/') + 1), path })
    },
  })
  return relations
}

const pathOf = (relations: Relation[], wanted: string) => relations.find(({ type }) => type === wanted)?.path

/** The visible sheets of a workbook. */
export async function xlsxTables(bytes: Uint8Array, limits: ReadLimits): Promise<Table[]> {
  const archive = await openArchive(bytes, limits.bytes * 8)
  const workbook = pathOf(await relationsOf(archive, ''), 'officeDocument') ?? 'xl/workbook.xml'
  const parts = await relationsOf(archive, workbook)
  const paths = new Map(parts.filter(({ type }) => type === 'worksheet').map(({ id, path }) => [id, path]))
  if (!archive.has(workbook) || paths.size === 0 || /\.bin$/i.test(workbook))
    throw unreadable('The file is a zip archive, but not an .xlsx workbook. Save it as .xlsx or CSV.')

  const [stringsPath, stylesPath] = [pathOf(parts, 'sharedStrings'), pathOf(parts, 'styles')]
  const strings = stringsPath ? await readSharedStrings(archive, stringsPath, limits) : []
  const formats = stylesPath ? await readFormats(archive, stylesPath) : []

  const tables: Table[] = []
  const book: Workbook = { archive, strings, formats, isCalculated: true }
  await archive.scan(workbook, {
    open(element, { name = '', state = 'visible', ...others }) {
      if (/^(1|true)$/.test(others.fullCalcOnLoad ?? '')) book.isCalculated = false
      const path = paths.get(Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1])
      if (element !== 'sheet' || state !== 'visible' || !path) return
      if (tables.length === MAX_SHEETS) throw unreadable(`The workbook has over ${MAX_SHEETS} sheets.`)
      tables.push({ name, read: () => readSheet(book, path) })
    },
  })
  return tables
}

const unescapeCharacters = (text: string) =>
  text.replace(/_x([\dA-F]{4})_/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))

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
      if (inside && !phonetic && text.length < 100 * MAX_CELL) text += piece
    },
    take(): string {
      // A million cells may refer to one shared string. The space makes a copy, where a bare slice would keep all
      // of the XML around it in memory.
      const taken = ` ${text.trim().slice(0, MAX_CELL)}`.slice(1)
      text = ''
      return taken.includes('_x') ? unescapeCharacters(taken) : taken
    },
  }
}

async function readSharedStrings(archive: Archive, path: string, limits: ReadLimits): Promise<string[]> {
  const strings: string[] = []
  const collector = createCollector()
  await archive.scan(path, {
    ...collector,
    close(name) {
      collector.close(name)
      if (name !== 'si') return
      const text = collector.take()
      limits.memory.take(sizeOfText(text) + 40)
      if (strings.push(text) > limits.rows * 15) {
        throw new Problem('too_large', {
          detail: 'The workbook has too many cells. Remove the columns that you do not need.',
        })
      }
    },
  })
  return strings
}

/** Returns each cell style's number format, or undefined where it is not a phone format. */
async function readFormats(archive: Archive, path: string): Promise<(NumberFormat | undefined)[]> {
  const byId = new Map<string | undefined, NumberFormat | undefined>()
  const formats: (NumberFormat | undefined)[] = []
  let section = ''
  await archive.scan(path, {
    open(name, { numFmtId, formatCode = '' }) {
      if (/^(numFmts|cellStyleXfs|cellXfs|dxfs)$/.test(name)) section = name
      if (section === 'numFmts' && name === 'numFmt' && byId.size < 1000)
        byId.set(numFmtId, phoneFormat(formatCode))
      if (section === 'cellXfs' && name === 'xf' && formats.length < MAX_STYLES)
        formats.push(byId.get(numFmtId))
    },
  })
  return formats
}

/** "C7" is column 2. */
function columnOf(reference: string): number {
  let column = 0
  for (let at = 0; at < 4 && reference.charCodeAt(at) > 64; at++)
    column = column * 26 + reference.charCodeAt(at) - 64
  return column - 1
}

async function* readSheet(
  { archive, strings, formats, isCalculated }: Workbook,
  path: string,
): AsyncGenerator<Line[]> {
  const lines: Line[] = []
  const collector = createCollector()
  let row: Line = { line: 0, cells: [] }
  let [rows, column, type, isFormula] = [0, -1, 'n', false]
  let format: NumberFormat | undefined
  /** Some programs write a cell's text twice: inline and as its value. */
  let earlier = ''

  function value(text: string): string | number | undefined {
    if (type === 's') return text ? strings[Number(text)] : undefined
    if (isFormula && (!text || (text === '0' && !isCalculated))) return UNCALCULATED
    if (type !== 'n') return text
    return text ? (format?.(Number(text)) ?? Number(text)) : undefined
  }

  function openRow({ r = '', hidden }: Attributes): void {
    row = { line: Math.max(/^\d{1,7}$/.test(r) ? Number(r) : 0, row.line + 1), cells: [] }
    if (hidden === '1' || hidden === 'true') row.isHidden = true
    column = -1
  }

  function openCell({ r, s, t = 'n' }: Attributes): void {
    column = r ? columnOf(r) : column + 1
    type = t
    format = s ? formats[Number(s)] : undefined
    isFormula = false
    earlier = ''
  }

  const handlers: XmlHandlers = {
    text: collector.text,
    open(name, attributes) {
      collector.open(name)
      if (name === 'row') openRow(attributes)
      if (name === 'c') openCell(attributes)
      if (name === 'is') [earlier, type] = [collector.take(), 'inlineStr']
      // A formula whose result is the empty text has an empty value.
      if (name === 'f' || (name === 'v' && type === 'str')) isFormula = name === 'f'
    },
    close(name) {
      collector.close(name)
      if (name === 'is') earlier = collector.take() || earlier
      if (name === 'c') {
        const last = collector.take()
        const cell = value(earlier || last)
        if (cell !== undefined && column >= 0 && column < MAX_COLUMNS) row.cells[column] = cell
      }
      if (name === 'row' && ++rows > MAX_LINES)
        throw new Problem('too_large', { detail: 'The sheet has too many rows.' })
      if (name === 'row' && row.cells.length > 0) lines.push(row)
    },
  }
  for await (const _ of archive.stream(path, handlers)) yield lines.splice(0)
}
