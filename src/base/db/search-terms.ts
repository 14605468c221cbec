import { text } from '../http/fields.ts'
import { cleanPhone, inAsciiDigits } from '../person/phones.ts'
import { dialled, nationalNumber } from '../person/same-phone.ts'
import { cleanEmail } from '../text.ts'
import type { Term } from './search.ts'

/** A number that is spaced like a phone is one term. Any other word is one. */
const TERM = /(?<![^ ,])[+(]*\d[\d ()+./\u2010-\u2013-]*(?![^ ,])|[^ ,]+/g

function spellings(word: string): Term {
  if (/[^\d ()+./\u2010-\u2013-]/.test(word) || !/\d/.test(word)) return [word]
  const [digits, phone] = [word.replace(/\D/g, ''), dialled(word)]
  if (digits.length <= 8) return [...new Set([word, digits])]
  if (phone.startsWith('+')) return [word, nationalNumber(phone) ?? digits]
  // Eleven digits may begin with a calling code that has lost its plus, or with a trunk prefix such as Russia's 8.
  const national = digits.replace(/^0+/, '')
  const readings =
    national.length < 11 ? [national] : [national.slice(-9), nationalNumber(`+${national}`) ?? national]
  return [...new Set([word, ...readings])]
}

export function termsOf(search: string): Term[] {
  const cleaned = (/\p{L}/u.test(search) ? inAsciiDigits : cleanPhone)(cleanEmail(search))
  return [...new Set(cleaned.match(TERM) ?? [cleaned])].map((word) => spellings(word.trim()))
}

const MAX_WORDS = 12

/** Each word is one more pass over every row that is searched. */
export const searchWords = text(255).refine(
  (value) => termsOf(value).length <= MAX_WORDS,
  `Must have at most ${MAX_WORDS} different words`,
)
