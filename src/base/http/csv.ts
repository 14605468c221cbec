import type { Context } from 'hono'
import Papa from 'papaparse'
import * as z from 'zod'
import type { Log } from '../log.ts'
import type { Page } from './paging.ts'

// A spreadsheet runs what begins like a formula, and strips the zeros from what looks like a number.
// An apostrophe in front keeps both as text. Text that only looks escaped gets one too, so that
// taking one off always gives the original.
const UNSAFE = /^'*(\s*[=+\-@＝＋－＠]|[\t\r\n]|\d[\d .\-/]*$)/

function escapeCell(text: string): string {
  return UNSAFE.test(text) ? `'${text}` : text
}

export function unescapeCell(text: string): string {
  return text.startsWith("'") && UNSAFE.test(text) ? text.slice(1) : text
}

export const csvQuery = z.object({
  delimiter: z
    .enum(['comma', 'semicolon'])
    .default('comma')
    .describe('Excel expects semicolons in much of Europe'),
})

export const csvFile = {
  200: { description: 'UTF-8 CSV', content: { 'text/csv': { schema: { type: 'string' } } } },
} as const

interface Download<T> extends z.output<typeof csvQuery> {
  filename: string
  columns: (keyof T & string)[]
  read(query: { cursor?: string; limit: number }): Promise<Page<T>>
}

function cell(value: unknown): string {
  if (value instanceof Date) return value.toISOString()
  return typeof value === 'string' ? escapeCell(value) : String(value ?? '')
}

/** Runs work in the turn of a request's caller. The context has it as `inTurn`. */
export type InTurn = <T>(work: () => Promise<T>) => Promise<T>

/** Streams a list a page at a time, as fast as the caller reads it. */
export async function sendCsv<T>(
  c: Context,
  log: Log,
  { filename, columns, read, delimiter }: Download<T>,
): Promise<Response> {
  const limit = 1000
  const inTurn: InTurn = c.get('inTurn')
  const encoder = new TextEncoder()
  const lines = (rows: string[][]) =>
    rows.length === 0
      ? ''
      : `${Papa.unparse(rows, { delimiter: delimiter === 'comma' ? ',' : ';', quotes: (text) => /[,;\t]/.test(text) })}\r\n`

  // Read before the headers leave, so that an outage is still a 503.
  let page = await read({ limit })
  const body = new ReadableStream<Uint8Array>({
    // Without the byte-order mark, Excel reads the file in the local code page.
    start: (stream) => stream.enqueue(encoder.encode(`\ufeff${lines([columns])}`)),
    async pull(stream) {
      stream.enqueue(
        encoder.encode(lines(page.items.map((item) => columns.map((column) => cell(item[column]))))),
      )
      if (!page.nextCursor) return stream.close()
      // The request's own turn ended when the headers left.
      const cursor = page.nextCursor
      page = await inTurn(() => read({ cursor, limit })).catch((error) => {
        log.failure('export failed', error, { during: 'request' })
        // The server prints what is thrown here, and the database's error would hold the search.
        throw new Error('The export was cut short')
      })
    },
  })
  return c.body(body, 200, {
    'Content-Type': 'text/csv; charset=utf-8',
    'Content-Disposition': `attachment; filename="${filename}"`,
  })
}
