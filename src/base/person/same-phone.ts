import { parsePhoneNumberFromString as parse } from 'libphonenumber-js/min'

// How two cleaned phones compare. A company's country is not known, so the other phone of a pair supplies it.
// The guard must not import this file, because libphonenumber-js would add 30 kB to its bundle.

/** In place of a plus: 00 in most countries, and 011 in North America. */
const EXIT_CODE = /^(00(?=[1-9])|011(?=\d{11}))/

/** The digits, with a plus if the phone is written as an international one. The other functions take this form. */
export function dialled(phone: string): string {
  const digits = phone.replace(/\D/g, '')
  return /^\D*\+/.test(phone) || EXIT_CODE.test(digits) ? `+${digits.replace(EXIT_CODE, '')}` : digits
}

const withoutPrefix = (phone: string) => phone.replace(/^\+?0*/, '')

/** The last seven digits, which no prefix changes. */
export const phoneEnd = (phone: string): string => withoutPrefix(phone).slice(-7)

/** The digits that every way to write an international phone has. */
export const nationalNumber = (phone: string): string | undefined => parse(phone)?.nationalNumber

export function isSamePhone(a: string, b: string): boolean {
  if (!phoneEnd(a) || phoneEnd(a) !== phoneEnd(b)) return false
  // Spreadsheets drop a leading plus or zero, so the longer of two national phones may be an international one.
  const isFirstFuller = a.startsWith('+') || (!b.startsWith('+') && a.length > b.length)
  const [full, other] = isFirstFuller ? [a, b] : [b, a]
  if (full.replace(/^\+|^0+/, '') === (full.startsWith('+') ? other.replace('+', '') : withoutPrefix(other)))
    return true
  const known = parse(full.replace(/^\+?/, '+'))
  if (!known || (!full.startsWith('+') && !known.isPossible())) return false
  return parse(other, { defaultCallingCode: known.countryCallingCode })?.number === known.number
}

/** More phones than this with one ending are made up, and comparing each pair would take long. */
export const MAX_ENDING_ALIKE = 10

/**
 * Maps each of these phones to one spelling of it. A national phone that could be either of two international
 * ones is neither.
 */
export function unifyPhones(phones: Iterable<string>): Map<string, string> {
  const fullestFirst = [...new Set(phones)].sort(
    (a, b) =>
      Number(b.startsWith('+')) - Number(a.startsWith('+')) || b.length - a.length || a.localeCompare(b),
  )
  const spellings = new Map<string, string>()
  const distinct: string[] = []
  for (const phone of fullestFirst) {
    const same =
      fullestFirst.length > MAX_ENDING_ALIKE ? [] : distinct.filter((known) => isSamePhone(known, phone))
    const [spelling = phone] = same.length === 1 ? same : []
    if (spelling === phone) distinct.push(phone)
    spellings.set(phone, spelling)
  }
  return spellings
}
