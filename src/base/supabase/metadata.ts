import * as z from 'zod'
import { cleanText } from '../text.ts'

// Users write `user_metadata` themselves, so nothing in it may fail a parse or prove anything.
// The outbox's SQL lists the same keys.

/** The name is the first of these keys that has a value. */
const nameKeys = [
  ['full_name'],
  ['name'],
  ['fullName'],
  ['first_name', 'last_name'],
  ['given_name', 'family_name'],
  ['firstName', 'lastName'],
  ['display_name'],
  ['displayName'],
]
const pictureKeys = ['avatar_url', 'picture']

type Metadata = Record<string, unknown>

const textOf = (value: unknown) => (typeof value === 'string' ? value : '')

function nameIn(metadata: Metadata): string | undefined {
  for (const keys of nameKeys) {
    const written = keys.map((key) => textOf(metadata[key])).join(' ')
    const name = written.trim() && cleanText(written.toWellFormed().replaceAll('\0', ' '))
    // Some providers send the email for want of a name, and a name is shown to other people.
    if (name && !/[^\s@]@[^\s@]+\.[^\s@]/.test(name))
      return name.length > 255 ? [...name].slice(0, 255).join('').trimEnd() : name
  }
  return undefined
}

const isPicture = (url: string) => url.length <= 2048 && /^https:\/\/[!-~]+$/.test(url) && URL.canParse(url)

export const profileInMetadata = z
  .unknown()
  .optional()
  .transform((given) => {
    const metadata: Metadata = Object(given)
    return {
      name: nameIn(metadata),
      picture: pictureKeys.map((key) => textOf(metadata[key])).find(isPicture),
    }
  })
