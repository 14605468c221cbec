import { cleanText } from '../text.ts'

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

/** Auth stores a phone without its plus. */
export const phoneOfAccount = (phone?: string | null): string | null =>
  phone?.replace(/^(?=[1-9]\d+$)/, '+') || null
