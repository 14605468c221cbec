import * as z from 'zod'
import { cleanEmail, cleanText } from '../text.ts'

// Fields that many routes share. The OpenAPI document cannot see into `refine`, nor past the start of a
// `pipe`: use `z.preprocess` in place of a pipe, or say with `meta` what is enforced.

export const id = z.guid().toLowerCase()
export const byId = z.object({ id })

/** In a response. Handlers return a `Date`, which JSON writes this way. */
export const dateTime = z.iso.datetime()

export const text = (max: number, clean = (value: string) => value.trim()) =>
  z
    .string()
    .overwrite(clean)
    .max(max)
    .refine(
      (value) => value.isWellFormed() && !value.includes('\0'),
      'Must not contain NUL or invalid Unicode characters',
    )

const blankToNull = (value: string | null): string | null =>
  typeof value === 'string' ? (cleanText(value) ? value.trim() : null) : value

/** A field that is cleared by null or by a blank string, as a form would send. */
export const clearable = <T extends z.ZodType<string, string>>(schema: T) =>
  z.preprocess(blankToNull, schema.nullable()).describe('Null or a blank string clears it')

/** A key, a token or a label, kept as it is written. */
export const name = text(255).min(1)

/** What a person or a company is called. */
export const properName = text(255, cleanText).min(1)

/** Loose on purpose: an address that Auth could confirm must never be turned away here. */
export const email = text(255, cleanEmail)
  .regex(/^[^\s@,;<>]+@[^\s@,;<>.]+(\.[^\s@,;<>.]+)+$/, 'Must be one email address')
  .meta({ format: 'email', example: 'ann@example.com' })

export const httpUrl = text(2048)
  .refine(
    (value) => /^https?:\/\/[^\s\p{Cc}]+$/iu.test(value) && URL.canParse(value),
    'Must be an http or https URL',
  )
  .meta({ format: 'uri', pattern: '^[Hh][Tt][Tt][Pp][Ss]?://\\S+$', example: 'https://example.com/' })

/** In a request: a time with its offset, in years that both `Date` and Postgres can hold. */
export const moment = z.iso
  .datetime({ offset: true })
  .refine((value) => value >= '1970' && value < '9999', 'Must be from 1970 to 9998')
  .transform((value) => new Date(value))

/** In a query. */
export const flag = z.stringbool().meta({ enum: ['true', 'false'] })
