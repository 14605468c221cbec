import * as z from 'zod'
import { clearable, dateTime, httpUrl, id, properName, text } from '../../base/http/fields.ts'
import { cleanPhone } from '../../base/person/phones.ts'
import { appearanceChange } from '../../core/users/name-and-avatar.ts'

const link = z.strictObject({ label: text(100).optional(), url: httpUrl })

const slug = z
  .string()
  .toLowerCase()
  .min(3)
  .max(64)
  .regex(/^[a-z\d]+(-[a-z\d]+)*$/, 'Must be letters and digits, joined by single hyphens')
  .refine((value) => !id.safeParse(value).success, 'Must not look like an id')

export const publicProfileChange = appearanceChange.extend(
  z
    .object({
      slug: clearable(slug),
      bio: clearable(text(2000)),
      specializations: z.array(text(100).min(1)).max(30).nullable(),
      links: z.array(link).max(20).nullable(),
      coverPhotoUrl: clearable(httpUrl),
      isPublic: z.boolean(),
    })
    .partial().shape,
)

const maybe = z.string().nullable()

export const publicProfileSchema = z
  .object({
    id,
    globalName: maybe,
    avatarUrl: maybe,
    slug: maybe,
    bio: maybe,
    specializations: z.array(z.string()).nullable(),
    links: z.array(link.extend({ url: z.string() })).nullable(),
    coverPhotoUrl: maybe,
    isPublic: z.boolean(),
    verifiedAt: dateTime.nullable(),
  })
  .meta({ id: 'PublicProfile' })

const address = z
  .strictObject({
    line1: text(255),
    line2: text(255),
    city: text(255),
    region: text(255),
    postalCode: text(32),
    country: z
      .string()
      .toUpperCase()
      .regex(/^[A-Z]{2}$/, 'Must be an ISO 3166 code, such as DE'),
  })
  .partial()

const withoutNulls = (given: Partial<Record<keyof z.input<typeof address>, string | null>> | null) =>
  given && typeof given === 'object' && !Array.isArray(given)
    ? Object.fromEntries(Object.entries(given).filter(([, line]) => line !== null))
    : given

function isLocale(tag: string): boolean {
  try {
    return /^[a-z]{2,3}(-|$)/i.test(tag) && Intl.getCanonicalLocales(tag).length === 1
  } catch {
    return false
  }
}

const e164 = z
  .string()
  .overwrite((phone) => cleanPhone(phone).replace(/\(0\)|[ ()./-]/g, ''))
  .regex(/^\+[1-9]\d{6,14}$/, 'Must be in E.164 form, such as +4915112345678')

export const profileChange = z
  .strictObject({
    firstName: clearable(properName),
    lastName: clearable(properName),
    nickname: clearable(properName),
    address: z
      .preprocess(withoutNulls, address.nullable())
      .describe('It is replaced as a whole. A line that is null is left out'),
    phone: clearable(e164),
    whatsapp: clearable(e164),
    locale: clearable(z.string().max(35).refine(isLocale, 'Must be a language tag, such as en-GB')),
    currency: clearable(
      z
        .string()
        .toUpperCase()
        .regex(/^[A-Z]{3}$/, 'Must be an ISO 4217 code, such as EUR'),
    ),
    defaultCompanyId: id.nullable(),
  })
  .partial()

export const profileSchema = z
  .object({
    firstName: maybe,
    lastName: maybe,
    nickname: maybe,
    address: address.nullable(),
    phone: maybe,
    whatsapp: maybe,
    locale: maybe,
    currency: maybe,
    defaultCompanyId: id.nullable(),
  })
  .meta({ id: 'Profile' })

const switches = {
  notificationsEnabled: z.boolean(),
  pushEnabled: z.boolean(),
  emailEnabled: z.boolean(),
  smsEnabled: z.boolean(),
}

export const notificationsSchema = z.object(switches).meta({ id: 'NotificationPreferences' })
export const notificationsChange = z.strictObject(switches).partial()
