import { type FileEntry, Uint8ArrayReader, ZipReader } from '@zip.js/zip.js/lib/zip-core-custom.js'
import { SaxesParser } from 'saxes'
import { Problem } from '../../../base/errors.ts'
import { yieldToEventLoop } from '../../../base/yielding.ts'
import { unreadable } from './table.ts'

const MAX_ENTRIES = 2000
const MAX_DEPTH = 64
/** The parser holds a whole tag or text in memory. Excel's longest cell has 32,767 characters. */
const MAX_BETWEEN_TAGS = 1024 * 1024
/** Real workbooks inflate some 5 to 30 times. */
const MAX_RATIO = 100

const damaged = () => unreadable('The .xlsx file is damaged. Open it and save it again, or save it as CSV.')
const tooLarge = () =>
  new Problem('too_large', {
    detail: 'The .xlsx file is too large once unpacked. Split it, or save it as CSV.',
  })

export type Attributes = Record<string, string>

/** Names come without their namespace prefix, which differs from one writer to the next. */
export interface XmlHandlers {
  open(name: string, attributes: Attributes): void
  close?(name: string): void
  text?(text: string): void
}

export interface Archive {
  has(path: string): boolean
  /** Inflates and parses one part, and pauses after each piece of it. */
  stream(path: string, handlers: XmlHandlers): AsyncGenerator<void>
  scan(path: string, handlers: XmlHandlers): Promise<void>
}

/** Some writers on Windows put backslashes in paths, and some a slash in front. */
const keyOf = (path: string) =>
  path
    .replaceAll('\\', '/')
    .replace(/^\.?\//, '')
    .toLowerCase()

async function listEntries(bytes: Uint8Array): Promise<Map<string, FileEntry>> {
  // A zip stores each entry's header twice. Some programs write copies that differ, which Excel accepts.
  const entries = new Map<string, FileEntry>()
  let count = 0
  try {
    for await (const entry of new ZipReader(new Uint8ArrayReader(bytes), {
      strictness: 'tolerant',
    }).getEntriesGenerator()) {
      if (++count > MAX_ENTRIES) throw tooLarge()
      if (!entry.directory) entries.set(keyOf(entry.filename), entry)
    }
  } catch (error) {
    throw error instanceof Problem ? error : damaged()
  }
  return entries
}

function createParser(handlers: XmlHandlers) {
  const local = (name: string) => name.slice(name.indexOf(':') + 1)
  const parser = new SaxesParser({ position: false, xmlns: false })
  let depth = 0
  parser.on('opentag', ({ name, attributes }) => {
    if (++depth > MAX_DEPTH) throw damaged()
    handlers.open(local(name), attributes)
  })
  parser.on('closetag', ({ name }) => {
    depth--
    handlers.close?.(local(name))
  })
  for (const event of ['text', 'cdata'] as const) parser.on(event, (text) => handlers.text?.(text))
  return parser
}

/** Opens a zip of XML parts, and refuses one that would inflate too much. Parts are only ever streamed. */
export async function openArchive(bytes: Uint8Array, maxInflated: number): Promise<Archive> {
  const entries = await listEntries(bytes)
  const declared = [...entries.values()].reduce((sum, entry) => sum + entry.uncompressedSize, 0)
  if (declared > Math.min(maxInflated, Math.max(bytes.length, 20_000) * MAX_RATIO)) throw tooLarge()

  async function* stream(path: string, handlers: XmlHandlers): AsyncGenerator<void> {
    const entry = entries.get(keyOf(path))
    if (!entry) throw damaged()
    let [inflated, lastTagAt] = [0, 0]
    const parser = createParser({
      ...handlers,
      open(name, attributes) {
        lastTagAt = inflated
        handlers.open(name, attributes)
      },
    })
    const decoder = new TextDecoder('utf-8', { fatal: true })

    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>()
    const reader = readable.getReader()
    // zip.js can fail before it touches the stream, which would then never end, so cancel the reader.
    const failed = entry.getData(writable, { useWebWorkers: false, checkCrc32: true }).then(
      () => false,
      () =>
        reader.cancel().then(
          () => true,
          () => true,
        ),
    )
    try {
      for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
        // The declared size may be false, so count the actual bytes.
        inflated += piece.value.length
        if (inflated > entry.uncompressedSize) throw damaged()
        parser.write(decoder.decode(piece.value, { stream: true }))
        if (inflated - lastTagAt > MAX_BETWEEN_TAGS) throw tooLarge()
        yield
        await yieldToEventLoop()
      }
      if (await failed) throw damaged()
      parser.close()
    } catch (error) {
      throw error instanceof Problem ? error : damaged()
    } finally {
      await reader.cancel().catch(() => {})
    }
  }

  return {
    has: (path) => entries.has(keyOf(path)),
    stream,
    async scan(path, handlers) {
      for await (const _ of stream(path, handlers));
    },
  }
}
