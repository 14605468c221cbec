import * as z from 'zod'
import { dateTime, id, name, text } from '../../base/http/fields.ts'
import { pageSize } from '../../base/http/paging.ts'
import { scopes } from '../../base/scope.ts'
import { actorTypes } from '../../core/events/types.ts'

/**
 * Names a kind of grant, an external system or a ledger. Unlike keys and values, codes are stored in events.
 */
export const code = z
  .string()
  .regex(/^\w[\w.:-]{0,63}$/, 'Must be up to 64 letters, digits, dots, colons, hyphens or underscores')

export const acceptance = z.strictObject({ version: text(100).min(1), flow: text(100).optional() })
export const grantKey = z.object({ kind: code, key: name })
export const externalId = z.object({ system: code, value: name })

/** The amount is a string, because a JSON number is not exact. */
export const newEntry = z.strictObject({
  amount: z
    .string()
    .regex(
      /^-?\d{1,7}(\.\d{1,2})?$/,
      'Must be a decimal such as "12.50", up to 9999999.99; a negative one spends',
    )
    .refine((amount) => Number(amount) !== 0, 'Must not be zero'),
  idempotencyKey: name,
})

export const leaderboardQuery = z.object({
  cursor: z.coerce.number<string>().int().min(0).max(100_000).default(0),
  limit: pageSize.default(20),
})

export const referralCode = z.strictObject({ code: text(32).toUpperCase() })

const decimal = z.string().regex(/^-?\d+\.\d\d$/)
const maybe = z.string().nullable()

export const termsSchema = z
  .object({
    version: z.string(),
    flow: maybe,
    surface: z.enum(scopes).nullable(),
    ip: maybe,
    userAgent: maybe,
    acceptedAt: dateTime,
  })
  .meta({ id: 'TermsAcceptance' })

export const ownGrantSchema = z.object({
  id,
  kind: z.string(),
  key: z.string(),
  grantedAt: dateTime,
  revokedAt: dateTime.nullable(),
})
export const grantSchema = ownGrantSchema
  .extend({ grantedBy: z.object({ type: z.enum(actorTypes), id: id.nullable() }) })
  .meta({ id: 'Grant' })

export const externalIdSchema = z.object({ system: z.string(), value: z.string() }).meta({ id: 'ExternalId' })

export const balanceSchema = z
  .object({
    ledger: z.string(),
    available: decimal,
    earned: decimal,
    used: decimal,
    level: maybe.optional().describe('Only for a ledger that the app has given levels'),
  })
  .meta({ id: 'Balance' })

export const entrySchema = z
  .object({ id, ledger: z.string(), amount: decimal, idempotencyKey: z.string(), createdAt: dateTime })
  .meta({ id: 'LedgerEntry' })

export const referralSchema = z
  .object({
    code: z.string(),
    referredAt: dateTime.nullable(),
    directCount: z.int().describe('Users who named this one'),
    totalCount: z.int().describe('Those, and all who came through them'),
  })
  .meta({ id: 'Referral' })

/** Wraps a list that is always short as a single page. */
export const onePage = <T>(items: T[]) => ({ items, nextCursor: null })
