import Papa from 'papaparse'
import { Problem } from '../../../base/errors.ts'
import { yieldToEventLoop } from '../../../base/yielding.ts'
import { type Memory, sizeOfText } from './memory.ts'
import { type Line, MAX_LINES, type Table, unreadable } from './table.ts'

const CHUNK = 32 * 1024
const MAX_ROW_LENGTH = 1024 * 1024

/** As `replace`, which would need many times the memory of a text that has millions of matches. */
async function replaceInSteps(
  text: string,
  pattern: RegExp,
  replacement: (match: RegExpExecArray) => string,
) {
  let [done, from] = ['', 0]
  const pieces: string[] = []
  for (const match of text.matchAll(pattern)) {
    pieces.push(text.slice(from, match.index), replacement(match))
    from = match.index + match[0].length
    if (pieces.length < 20_000) continue
    done += pieces.splice(0).join('')
    await yieldToEventLoop()
  }
  return done + pieces.join('') + text.slice(from)
}

/** Returns a table for each likely delimiter, or only for the delimiter that a `sep=` line names. */
export async function delimitedTables(raw: string, memory: Memory): Promise<Table[]> {
  // Old DOS tools end a file with Ctrl-Z, and some Windows ones write CR CR LF.
  const bare = (raw.endsWith('\x1a') ? raw.slice(0, -1) : raw).replace(/^\ufeff+/, '')
  const text = await replaceInSteps(bare, /\r\r\n|\r\n?/g, () => '\n')
  const declared = /^"?sep=([^"\n])"?[,;\t]*\n/i.exec(text)
  const tables: Table[] = []
  for (const delimiter of declared?.[1] ? [declared[1]] : [',', ';', '\t', '|']) {
    const trimmed = await trimAroundQuotes(text, delimiter, memory)
    tables.push({ name: delimiter, read: () => readLines(trimmed, delimiter, declared?.[0].length ?? 0) })
  }
  return tables
}

/** In `"a", "b"` the space would make the second pair of quotation marks part of the value. */
async function trimAroundQuotes(text: string, delimiter: string, memory: Memory): Promise<string> {
  const between = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`
  if (delimiter === ' ' || !new RegExp(`(?:^|${between}) +"(?!")`, 'm').test(text)) return text
  memory.take(sizeOfText(text))
  // The pattern matches every quoted cell whole, so that the text inside a cell is never changed.
  const quoted = new RegExp(`(^|${between}) *("[^"]*(?:""[^"]*){0,1000}") *(?=${between}|$)`, 'gm')
  return replaceInSteps(text, quoted, ([, before, cell]) => `${before}${cell}`)
}

async function* readLines(text: string, delimiter: string, start: number): AsyncGenerator<Line[]> {
  let line = start > 0 ? 2 : 1
  let size = CHUNK

  while (start < text.length) {
    const isLast = start + size >= text.length
    const parser = new Papa.Parser({ delimiter, newline: '\n' })
    // An unfinished row at the end of a chunk is left for the next chunk, if there is one.
    const { data, errors, meta }: Papa.ParseResult<string[]> = parser.parse(
      text.slice(start, start + size),
      0,
      !isLast,
    )

    const lines: Line[] = []
    const broken = errors.find((error) => error.row !== undefined && error.row < data.length)?.row
    for (const cells of data.slice(0, broken)) {
      lines.push({ line, cells })
      line += cells.reduce(
        (count, cell) => (cell.includes('\n') ? count + cell.split('\n').length - 1 : count),
        1,
      )
    }
    yield lines

    // A stray quote swallows the lines after it, so nothing further down can be trusted.
    if (broken !== undefined || size > MAX_ROW_LENGTH) {
      throw unreadable(`Line ${line} has a quotation mark that is not closed properly, or is over 1 MB long.`)
    }
    if (line > 2 * MAX_LINES) throw new Problem('too_large', { detail: 'The file has too many lines.' })
    if (isLast) return
    size = data.length > 0 ? CHUNK : size * 2
    start += meta.cursor
    await yieldToEventLoop()
  }
}
