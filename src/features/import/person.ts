/** A name, an email and a phone, each '' when blank. */
export type Person = Record<(typeof traits)[number], string>

/** The one that tells people apart best comes first. */
export const traits = ['email', 'name', 'phone'] as const

/** Drops the invisible marks that come with copied text, and evens out spaces and accents. */
export function clean(text: string | null): string {
  return (text ?? '')
    .replace(/[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/g, '')
    .replace(/[\s\0]+/g, ' ')
    .trim()
    .normalize('NFC')
}

/** What is compared: case does not count, nor how a phone number is punctuated. */
export function keysOf({ name, email, phone }: Person): Person {
  return {
    name: name.toLowerCase(),
    email: email.toLowerCase(),
    phone: phone.replace(/\D/g, '').replace(/^00/, ''),
  }
}
