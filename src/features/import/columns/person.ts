import { foldName } from '../../../base/db/search.ts'
import { dialled } from '../../../base/person/same-phone.ts'
import { cleanText } from '../../../base/text.ts'

/** A name, an email and a phone, each '' when blank. */
export type Person = Record<(typeof personFields)[number], string>

/** The field that best identifies a person comes first. */
export const personFields = ['email', 'name', 'phone'] as const

/** Most values are plain Latin or Cyrillic with single spaces, so they can skip the cleaning. */
const MAY_NEED_CLEANING = /[^ -~À-ſЀ-џ]|^ | $| {2}/

/** Cleans the text and normalises it to NFC, so that accented letters from any system compare equal. */
export function clean(text: string): string {
  return MAY_NEED_CLEANING.test(text) ? cleanText(text.replaceAll('\0', ' ')).normalize('NFC') : text
}

/** Returns the values used for matching. */
export function keysOf({ name, email, phone }: Person): Person {
  return { name: foldName(name), email: email.toLowerCase(), phone: phone && dialled(phone) }
}

export const lengthOf = ({ name, email, phone }: Person): number => name.length + email.length + phone.length
