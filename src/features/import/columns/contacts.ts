import { fieldMessage } from '../../../base/field-message.ts'
import { email } from '../../../base/http/fields.ts'
import { isMadeUpEmail } from '../../../base/person/made-up-email.ts'
import { inAsciiDigits } from '../../../base/person/phones.ts'
import { isPlaceholder } from '../../../base/person/placeholders.ts'
import { entriesOf, setOf, wordsOf } from '../../../base/words.ts'
import { customerPhone } from '../../companies/feature.ts'
import type { Line } from '../formats/table.ts'
import { SPREADSHEET_ERROR, textOf } from './cell.ts'
import { digitsIn } from './column-values.ts'
import type { Layout } from './layout.ts'
import { conjunctions, headerWords } from './words.ts'

// Reads a row's email and phone. If the columns or a cell hold several, the first usable value is taken.

/** If no value is usable, `value` is the first invalid value, and `fault` is its error message. */
export interface Contact {
  value: string
  fault?: string
  /** The cell held text such as "ask at the desk", which is no known placeholder but is read as blank. */
  isRemark?: boolean
}

const MAX_VALUES = 8
const MAX_LIST = 255
const NONE: Contact = { value: '' }
const REMARK: Contact = { value: '', isRemark: true }
/** Tells a mistyped email or phone from a remark. Spreadsheet errors match too, as they may hide a value. */
const LOOKS_LIKE_VALUE = {
  email: /@|\w\.\p{L}{2}|\d{3}|^#\p{L}|^\w+(?:[_-]\w+){2,}$/u,
  phone: /@|(?:\p{Nd}\P{Nd}*){3}|^#\p{L}|^##/u,
}
const PLAIN_PHONE = /^[+(]?\d[\d ().-]{0,17}(?<!\.0?)$/
/** A form's input mask with only the country code filled in: "+7 (___) ___-__-__". */
const EMPTY_MASK = /^\+\d{1,3}[ ()_.-]*$/
const ONE_DIGIT = /^\(?(\d)(?:[ ().-]*\1){6,}$/
const joiners = new Set(entriesOf(conjunctions))
const faxWords = setOf(headerWords.fax)
const FAX_WORDS = [...faxWords].join('|')
const PHONE_WORDS = entriesOf(`${headerWords.phone}, ${headerWords.mobile}, ${headerWords.place}`).join('|')
const LABEL = new RegExp(String.raw`^(?:\p{L}[\p{L}. -]{0,20}:|${PHONE_WORDS})[. ]*(?=[+(\d])`, 'iu')
/**
 * Matches what to strip after a phone: "(mobile)", punctuation, or the ".0" left by a program that read the
 * phone as a decimal number.
 */
const TAIL = new RegExp(
  String.raw`(?<=\d)(?: ?\(?(?:${PHONE_WORDS})\.?\)?)?[ .,;/|]*$|(?<=^\d{7,})\.0$`,
  'iu',
)
const BETWEEN_PHONES = new RegExp(
  String.raw`:::|[,;|\n]| (?:${[...joiners].join('|')}) |(?<=[\d)]) (?=\+|\p{L}[\p{L}. ]{0,20}:|\(?(?:f|${FAX_WORDS})[.:]* [+(\d])`,
  'iu',
)

/** A number labelled "Tel/Fax" still counts as a phone. */
const PHONE_AND_FAX = new RegExp(String.raw`^(?:${PHONE_WORDS})\.? ?/ ?(?:${FAX_WORDS})[.: ]*`, 'iu')

const isFax = (text: string) =>
  /^\(?f[ :.]|\(f\)/i.test(text) || wordsOf(text.replace(/\d/g, ' ')).some((word) => faxWords.has(word))

function check(field: 'email' | 'phone', value: string): Contact {
  const { data, error } = (field === 'email' ? email : customerPhone).safeParse(value)
  if (!error) return { value: data }
  const startsWithPlaceholder = !value.includes('@') && isPlaceholder(/^\p{L}+/u.exec(value)?.[0] ?? value)
  if (startsWithPlaceholder || !LOOKS_LIKE_VALUE[field].test(value)) return REMARK
  if (SPREADSHEET_ERROR.test(value))
    return { value, fault: `The ${field} is a spreadsheet error (${value}).` }
  const fault =
    field === 'phone' && /\dE\+\d/i.test(value)
      ? 'A spreadsheet has turned the phone into a rounded number. Format the column as text and enter it again.'
      : `The ${field} is not valid. ${error.issues.map(fieldMessage)[0]}`
  return { value, fault }
}

/**
 * Returns the emails in a cell, or none if other words are mixed in. "ann lee@example.com" is a typo, and
 * lee@example.com belongs to somebody else.
 */
function emailsIn(text: string): string[] {
  const pieces = text
    .split('<', MAX_VALUES)
    // The text between an email and the next "<" is a display name.
    .map((piece, at, all) => (at === all.length - 1 ? piece : (/^.*@[^\s,;>]*/.exec(piece)?.[0] ?? '')))
    .join(' ')
    .replace(/(^| )\([^()@]{0,30}\)|(^| )[\p{L}-]+:(?!:)/gu, ' ')
    .replace(/\bn\/a\b/gi, ' ')
    .split(/:::|[\s,;|/>]/)
  const isFiller = (piece: string) => joiners.has(piece) || !/[\p{L}\p{N}]/u.test(piece)
  const emails = pieces
    .filter((piece) => !isFiller(piece))
    .map((piece) => piece.replace(/^'(.*)'$|\.$/, '$1'))
  return emails.every((piece) => piece.includes('@')) ? emails.slice(0, MAX_VALUES) : []
}

export function readEmail(cells: Line['cells'], { columns, isOwnExport }: Layout): Contact {
  let found = NONE
  for (const column of columns.email) {
    const text = textOf(cells[column])
    if (!text || (!isOwnExport && isMadeUpEmail(text))) continue
    if (!text.includes('@') && (isPlaceholder(text) || (columns.phone.includes(column) && /\d/.test(text))))
      continue
    const whole = check('email', text)
    // Outlook wraps an email in apostrophes, which the email validation would accept.
    if (whole.value && !whole.fault && (isOwnExport || !text.endsWith("'"))) return whole
    for (const candidate of isOwnExport || text.length > MAX_LIST ? [] : emailsIn(text)) {
      const one = check('email', candidate)
      if (one.value && !one.fault) return one
    }
    if (!found.value) found = whole
  }
  return found
}

/** Splits only if each piece is long enough for a phone, because "030 / 1234567" is a single number. */
function splitAtSlash(text: string): string[] {
  const pieces = text.split(/[/\\]| [-–] /)
  return pieces.every((piece) => digitsIn(piece) >= (piece.includes('+') ? 9 : 7)) ? pieces : [text]
}

/** A phone has at most 15 digits, so a longer value may be two phones separated by a space. */
function splitAtSpace(text: string): string[] {
  if (text.length > 64 || digitsIn(text) <= 15 || /\p{L}/u.test(text)) return [text]
  const splits = [...text.matchAll(/ (?=\S)/g)]
    .map(({ index }) => [text.slice(0, index), text.slice(index + 1)])
    .filter((halves) => halves.every((half) => digitsIn(half) >= 9))
  return (
    splits.find(([, second = '']) => /^[0(]/.test(second)) ?? (splits.length === 1 ? splits.flat() : [text])
  )
}

/** Returns the phones in a cell such as "Phone: 555 0101 Fax: 555 0102", without the fax numbers. */
function numbersIn(cell: string): string[] {
  const unmarked = cell.trim().replace(PHONE_AND_FAX, '')
  const pieces = unmarked
    .replace(/(\p{L}):\s*\n/gu, '$1: ')
    .split(BETWEEN_PHONES, MAX_VALUES)
    .flatMap(splitAtSlash)
    .flatMap(splitAtSpace)
    .map(textOf)
  const numbers = pieces.filter((piece) => digitsIn(piece) >= 6)
  // "555 0101, ext. 12" is one number.
  const isOne = numbers.length < 2 && !pieces.some((piece) => piece && (isPlaceholder(piece) || isFax(piece)))
  return (isOne || numbers.length === 0 ? [textOf(unmarked)] : numbers)
    .filter((piece) => !isFax(piece))
    .map((piece) => piece.replace(LABEL, '').replace(TAIL, ''))
}

export function readPhone(cells: Line['cells'], { columns, labels, isOwnExport }: Layout): Contact {
  let found = NONE
  for (const column of columns.phone) {
    const cell = inAsciiDigits(String(cells[column] ?? ''))
    const text = textOf(cell)
    if (!text || (text.includes('@') && columns.email.includes(column))) continue
    const label = cells[labels.get(column) ?? cells.length]
    if (label && isFax(String(label))) continue

    const isWhole = isOwnExport || cell.length > MAX_LIST || PLAIN_PHONE.test(cell) || /\dE\+\d/i.test(text)
    for (const number of isWhole ? [text] : numbersIn(cell)) {
      if ((!/[1-9]/.test(number) && isPlaceholder(number)) || (!isOwnExport && ONE_DIGIT.test(number)))
        continue
      const one = check('phone', number)
      // A short number such as "123" is an extension, so keep looking for a full phone.
      if (!one.fault && number.length > 4) return one
      if (!found.value && !EMPTY_MASK.test(number)) found = one
    }
  }
  return found
}
