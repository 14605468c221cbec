import ICAL from 'ical.js'
import * as z from 'zod'
import { decodeAs } from '../../../base/decode-text.ts'
import { yieldToEventLoop } from '../../../base/yielding.ts'
import { type Line, MAX_CELL, type Table, unreadable } from './table.ts'

const WANTED = /^(?:[\w-]+\.)?(?:begin|end|fn|n|org|email|tel|x-ablabel|kind|x-addressbookserver-kind)[;:]/i
const QUOTED_PRINTABLE = /^[^:]*quoted-printable/i
const MAX_PROPERTY = 16 * MAX_CELL
const MAX_PROPERTIES = 200

export const isVcard = (text: string): boolean => /^\s*BEGIN:VCARD/i.test(text)

const words = z.union([z.string(), z.array(z.string())])
const parsedProperty = z.tuple([
  z.string(),
  z.record(z.string(), words),
  z.string(),
  z.union([z.string(), z.array(words)]),
])

interface Property {
  name: string
  group: string
  /** Its parameters, in lower case. */
  parameterText: string
  parts: string[]
}

function unescapeBytes(quoted: string): Uint8Array {
  const binary = quoted.replace(/=([\dA-F]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
  return Uint8Array.from(binary, (char) => char.charCodeAt(0))
}

/** ASCII after an escape is decoded with it, because in Shift JIS it may be the second byte of a character. */
const decodeQuotedPrintable = (value: string, charset: string): string =>
  value.replace(/(?:=[\dA-F]{2}[ -<>-~]*)+/gi, (run) => decodeAs(unescapeBytes(run), charset).text)

/** ical.js reads only vCard 3 and 4, so syntax from version 2.1 is converted first. */
function readProperty(raw: string, encoding: string): Property {
  const [, head = '', value = ''] = /^((?:[^:"]|"[^"]*")*):(.*)$/s.exec(raw) ?? []
  const [, charset = encoding] = /charset="?([\w-]+)/i.exec(head) ?? []
  const plain = QUOTED_PRINTABLE.test(head) ? decodeQuotedPrintable(value, charset) : value
  const typed = head.replace(/;(?=;|$)/g, '').replace(/;(?=[\w-]+(;|$))/g, ';TYPE=')
  const [name, { group = '', ...parameters }, , parts] = parsedProperty.parse(
    ICAL.parse.property(`${typed}:${plain}`, ICAL.design.vcard),
  )
  return {
    name,
    group: String(group),
    parameterText: Object.entries(parameters).join().toLowerCase(),
    parts: [parts].flat().map((part) => [part].flat().join(' ').replaceAll('\\;', ';')),
  }
}

function cellsOf(card: Property[]): string[] {
  const all = (wanted: string) => card.filter(({ name }) => name === wanted)
  const first = (wanted: string) => all(wanted)[0]?.parts ?? []
  const preference = ({ parameterText }: Property) =>
    Number(/\bpref\b(?:,(\d+))?/.exec(parameterText)?.map((n) => n ?? 1)[1] ?? 101)
  const ranked = (wanted: string) => all(wanted).sort((a, b) => preference(a) - preference(b))
  const isFax = ({ parameterText, group }: Property) =>
    /fax|pager/i.test(
      `${parameterText} ${all('x-ablabel').find((label) => group && label.group === group)?.parts}`,
    )

  const [last = '', given = '', middle = '', , suffix = ''] = first('n')
  const emails = ranked('email').map(({ parts }) => parts[0]?.trim())
  const phones = ranked('tel')
    .filter((phone) => !isFax(phone))
    .map(({ parts }) =>
      parts[0]
        ?.replace(/^tel:/i, '')
        .replace(';ext=', ' ext. ')
        .replace(/;[\w-]+=.*/, '')
        .trim(),
    )
  // Address books put the email or phone in FN if a card has no name, so ignore such an FN.
  const shown = first('fn').find((name) => !emails.includes(name) && !phones.includes(name)) ?? ''
  const names = [shown, last, given, middle, suffix, first('org')[0] ?? '']
  return [...names, ...[emails, phones].map((values) => values.filter(Boolean).join(' ::: '))]
}

/** Whether the card describes a contact group, such as "Friends". */
const isGroup = (card: Property[]) =>
  card.some(({ name, parts }) => name.endsWith('kind') && /^group$/i.test(parts[0] ?? ''))

/**
 * Yields the unfolded lines of the wanted properties, and skips others, such as photos, without copying them.
 * Now and then it yields undefined, so that the caller can let other requests run.
 */
function* contentLines(text: string): Generator<{ line: number; raw: string } | undefined> {
  const lineEnd = /\r{0,2}\n|\r|$/g
  let open: { line: number; raw: string } | undefined
  let [isQuoted, isSoftBreak] = [false, false]
  for (let [start, line] = [0, 1]; start < text.length; line++) {
    lineEnd.lastIndex = start
    const piece = text.slice(start, lineEnd.exec(text)?.index)
    start = lineEnd.lastIndex

    if ((isSoftBreak && !/^END:VCARD/i.test(piece)) || /^[ \t](?!\s*BEGIN:VCARD)/i.test(piece)) {
      if (open && open.raw.length < MAX_PROPERTY) open.raw += isSoftBreak ? piece : piece.slice(1)
    } else {
      if (open) yield open
      const raw = piece.slice(0, MAX_PROPERTY).trimStart()
      open = WANTED.test(raw) ? { line, raw } : undefined
      isQuoted = QUOTED_PRINTABLE.test(raw)
    }
    isSoftBreak = isQuoted && piece.endsWith('=')
    if (open && isSoftBreak) open.raw = open.raw.slice(0, -1)
    if (line % 2000 === 0) yield
  }
  if (open) yield open
}

async function* readCards(text: string, encoding: string): AsyncGenerator<Line[]> {
  const lines: Line[] = []
  let card: Property[] = []
  // A card of version 2.1 may have another inside, for an assistant.
  let [depth, start] = [0, 0]
  for (const content of contentLines(text)) {
    if (!content) {
      yield lines.splice(0)
      await yieldToEventLoop()
    } else if (/^BEGIN:VCARD/i.test(content.raw)) {
      if (depth++ === 0) [card, start] = [[], content.line]
    } else if (/^END:VCARD/i.test(content.raw)) {
      if (depth === 1 && !isGroup(card)) lines.push({ line: start, cells: cellsOf(card) })
      depth = Math.max(depth - 1, 0)
      // Concatenated files may have END:VCARD and the next BEGIN:VCARD on the same line.
      if (/BEGIN:VCARD/i.test(content.raw) && depth++ === 0) [card, start] = [[], content.line]
    } else if (depth === 1 && card.length < MAX_PROPERTIES && !/^(begin|end):/i.test(content.raw)) {
      try {
        card.push(readProperty(content.raw.slice(0, MAX_PROPERTY), encoding))
      } catch {
        throw unreadable(
          `Line ${content.line} is not valid vCard, or is not in its CHARSET. If it has none, name one with ?encoding=.`,
        )
      }
    }
  }
  if (depth > 0) throw unreadable(`The card in line ${start} has no END:VCARD. The file may be cut off.`)
  yield lines
}

/** `encoding` is for quoted-printable values that name no CHARSET. */
export function vcardTable(text: string, encoding: string): Table {
  return { name: 'vCard', read: () => readCards(text, encoding.replace(/^utf-16.*/, 'utf-8')) }
}
