import * as z from 'zod'
import { LAST_INSTANT, parseInstant } from '../time.ts'

// How single values look in everything that Supabase sends: tokens, webhooks and admin replies.

/** Auth takes any UUID as an id, not only one with a valid version. */
export const uuid = z.guid().toLowerCase()

const storable = z
  .string()
  .max(1024)
  .refine((text) => text.isWellFormed() && !text.includes('\0'))

/** Unset is `''` in tokens and replies, and null in webhooks. */
export const email = storable.nullish().transform((text) => text ?? '')
export const phone = storable.nullish().transform((text) => text || null)

/** Hand-written SQL can store `infinity`, most often for a ban, and years that `Date` cannot write back. */
export const timestamp = z
  .string()
  .transform((text) =>
    /^-infinity$| BC$/.test(text)
      ? 0
      : /^(infinity|\d{5,}-.*)$/.test(text)
        ? LAST_INSTANT
        : parseInstant(text),
  )
  .pipe(z.number('Invalid timestamp'))
  .transform((instant) => Math.min(Math.max(instant, 0), LAST_INSTANT))

export const providersInMetadata = z
  .object({ providers: z.array(storable).max(100) })
  .transform((metadata) => [...new Set(metadata.providers)].sort())
  .optional()
  .catch(undefined)
