import { cleanText } from '../../base/text.ts'

/** A name, an email and a phone, each '' when blank. */
export type Person = Record<(typeof personFields)[number], string>

/** The one that tells people apart best comes first. */
export const personFields = ['email', 'name', 'phone'] as const

/** Most values are plain Latin or Cyrillic with single spaces, and are spared the work. */
const MAY_NEED_CLEANING = /[^ -~À-ſЀ-џ]|^ | $| {2}/

/** A letter and its accent become one sign, so that files from any system compare alike. */
export function clean(text: string): string {
  return MAY_NEED_CLEANING.test(text) ? cleanText(text.replaceAll('\0', ' ')).normalize('NFC') : text
}

/** What is compared: case does not count, nor how a phone number is punctuated. */
export function keysOf({ name, email, phone }: Person): Person {
  return {
    name: name.toLowerCase(),
    email: email.toLowerCase(),
    phone: phone.replace(/\D/g, '').replace(/^00/, ''),
  }
}
