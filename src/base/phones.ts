import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { cleanText, inJavaScript, replaceInSql, type Step } from './text.ts'

// The one rule for phones. A company's country is not known, so a phone is compared by its national number.

/** Unicode keeps each script's digits in a run of ten, from zero. */
function toAscii(digit: string): string {
  let before = 0
  while (/\p{Nd}/u.test(String.fromCodePoint((digit.codePointAt(0) ?? 0) - before - 1))) before++
  return String(before % 10)
}

export const inAsciiDigits = (text: string): string => text.replace(/(?![0-9])\p{Nd}/gu, toAscii)

/** Keeps the spacing that the person typed, with ASCII digits and signs. */
export const cleanPhone = (text: string): string =>
  inAsciiDigits(cleanText(text))
    .replace(/[\p{Pd}\u2212]/gu, '-')
    .replace(/[＋（）．／]/g, (sign) => sign.normalize('NFKC'))

/** No calling code is the start of another, so their first digits give their length. */
const CALLING_CODE =
  '[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|(?:2[1-689]|3[578]|42|5[09]|6[7-9]|8[0357-9]|9[679])[0-9]'
/** Twelve digits with no trunk zero are an international number that has lost its plus. */
const INTERNATIONAL = `^(?:[+]+(?:00)?|00|011(?=[0-9]{11})|(?=[1-9][0-9]{11}))(${CALLING_CODE})`

/** An extension's digits must not make a national phone look international, so it gets a trunk zero. */
const toDigits: Step[] = [
  ['^(?=[(1-9][^+]*[a-zA-Z#])', '0'],
  ['[^0-9+]', ''],
]
const toNational: Step[] = [
  ...toDigits,
  [INTERNATIONAL, ''],
  ['[+]', ''],
  // The trunk prefix is zero in most countries, 1 in North America, 8 in Russia and 80 in Belarus.
  ['^0+', ''],
  ['^(?:1(?=[2-9][0-9]{2}[2-9][0-9]{6}$)|[78](?=[34789][0-9]{9}$)|80(?=[0-9]{9}$))', ''],
]
const toCallingCode: Step[] = [
  ...toDigits,
  [`^(?!${INTERNATIONAL.replace(`(${CALLING_CODE})`, '[1-9]')}).*`, ''],
  [`${INTERNATIONAL}.*`, '$1'],
]

/** Two cleaned phones are the same if their national numbers are, unless they have two different calling codes. */
export const nationalNumber = inJavaScript(toNational)
/** Empty for a phone that is written without one. */
const callingCode = inJavaScript(toCallingCode)

/**
 * Each key starts as a national number, and is corrected by the other phones in the list. The digits of an international
 * phone are that phone even without the plus, and a number with two different calling codes is two phones.
 */
export function alignPhoneKeys(people: Record<'values' | 'keys', { phone: string }>[]): void {
  const [firstCodes, byDigits] = [new Map<string, string>(), new Map<string, string>()]
  const national: { phone: string }[] = []
  for (const { values, keys } of people) {
    const code = keys.phone && callingCode(values.phone)
    if (!code) national.push(keys)
    else if ((firstCodes.get(keys.phone) ?? code) === code) {
      firstCodes.set(keys.phone, code)
      byDigits.set(code + keys.phone, keys.phone)
    } else keys.phone = code + keys.phone
  }
  const known = new Set(national.map(({ phone }) => phone))
  for (const keys of national) {
    // A spreadsheet drops the plus from a number.
    const shorter = keys.phone.length === 11 ? nationalNumber(`+${keys.phone}`) : ''
    keys.phone = byDigits.get(keys.phone) ?? (shorter && known.has(shorter) ? shorter : keys.phone)
  }
}

export const nationalNumberInSql = (phone: SQLWrapper): SQL => replaceInSql(sql`${phone}::text`, toNational)
export const callingCodeInSql = (phone: SQLWrapper): SQL => replaceInSql(sql`${phone}::text`, toCallingCode)
