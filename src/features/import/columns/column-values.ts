import { inAsciiDigits } from '../../../base/person/phones.ts'
import { isPlaceholder } from '../../../base/person/placeholders.ts'
import { cleanEmail } from '../../../base/text.ts'
import { entriesOf } from '../../../base/words.ts'
import type { Line } from '../formats/table.ts'
import { textOf } from './cell.ts'
import { affirmations } from './words.ts'

// Recognises what a column holds from a sample of its first values.

const SAMPLE = 25
const YES = new RegExp(`^(${entriesOf(affirmations).join('|')})$`, 'i')

/** Dates, amounts, IP addresses, and postal, tax and social security numbers. */
const OTHER_NUMBER =
  /^(\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./](\d\d|\d{4}))( |$)|^[\d ]+\.\d\d?$|^\d+\.\d{5,}$|^[1-9]\d{0,2}(\.\d{1,3}){3}$|^\d{5}-\d{3,4}$|^\d{3}-\d\d-\d{4}$|\.\d{3}(\/\d{4})?-\d\d?$|^000/

const firstOf = (text: string) => text.split(/ ?(?:[,;]|:::)/, 1)[0] ?? ''

export const digitsIn = (text: string): number => text.replace(/\D/g, '').length

export const isEmail = (text: string): boolean =>
  text.length < 256 && text.includes('@') && /^[^\s@/]+@[^\s@.]+\.[^\s@]+$/.test(cleanEmail(firstOf(text)))

export function mayBePhone(text: string): boolean {
  const first = firstOf(text).replace(/^\p{L}+\.?: ?|(?<=^\d{10,})\.0$/u, '')
  const digits = digitsIn(first)
  return digits >= 7 && digits <= 15 && /^[+(\d][\d ()./+-]+$/.test(first) && !OTHER_NUMBER.test(first)
}

/** Whether the text is formatted as only a phone would be. Bare digits could be any kind of number. */
export const isPhone = (text: string): boolean =>
  mayBePhone(text) && (/^[+(]/.test(text) || (digitsIn(text) >= 9 && /^0|\d[ ./-]+\d/.test(text)))

export const isContact = (text: string): boolean =>
  isEmail(text) || isPhone(text) || (mayBePhone(text) && digitsIn(text) >= 9)

export const mayBeName = (text: string): boolean =>
  /\p{L}/u.test(text) && !text.includes('@') && !YES.test(text)

export const isName = (text: string): boolean =>
  text.length <= 40 && /^[\p{L}\p{M} .'’-]+$/u.test(text) && /[\p{Lu}\p{Lo}]/u.test(text) && !YES.test(text)

/** Whether at least half of the values fit. */
export const mostly = <T>(values: T[], fits: (value: T) => boolean): boolean =>
  values.length > 0 && values.filter(fits).length * 2 >= values.length

export interface Samples {
  of(column: number): string[]
  /** Skips the columns that already have enough samples. */
  add(line: Line): void
}

export function createSamples(columns: number[]): Samples {
  const values = new Map(columns.map((column): [number, string[]] => [column, []]))
  const seen = new Map<number, number>()
  let open = columns
  return {
    of: (column) => values.get(column) ?? [],
    add({ cells }) {
      for (const column of open) {
        if (column >= cells.length) break
        if (!cells[column]) continue
        const text = inAsciiDigits(textOf(cells[column]))
        const count = (seen.get(column) ?? 0) + 1
        seen.set(column, count)
        const kept = isPlaceholder(text) ? 0 : values.get(column)?.push(text)
        if (kept === SAMPLE || count === 40 * SAMPLE) open = open.filter((other) => other !== column)
      }
    },
  }
}
