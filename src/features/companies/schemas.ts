import * as z from 'zod'
import { searchWords } from '../../base/db/search-terms.ts'
import { customerStatuses, roles } from '../../base/db/tables/companies.ts'
import { clearable, dateTime, email, id, name, properName, text } from '../../base/http/fields.ts'
import { cleanPhone } from '../../base/person/phones.ts'

export const inCompany = z.object({ companyId: id })
export const itemInCompany = inCompany.extend({ id })

export const role = z.enum(roles)
const customerStatus = z.enum(customerStatuses)

export const companySchema = z
  .object({ id, name: z.string(), createdAt: dateTime, updatedAt: dateTime })
  .meta({ id: 'Company' })

export const ownCompanySchema = companySchema.extend({ role })

/** The name and avatar that a company sees. They come from the user's shadow row, and are null until the company knows the user. */
const appearance = z.object({ id, globalName: z.string().nullable(), avatarUrl: z.string().nullable() })

const customerRecord = z.object({
  id,
  companyId: id,
  userId: id.nullable(),
  name: z.string().nullable(),
  email: z.string().nullable(),
  phone: z.string().nullable(),
  status: customerStatus,
  createdAt: dateTime,
  updatedAt: dateTime,
})

export const customerSchema = customerRecord.extend({ user: appearance.nullable() }).meta({ id: 'Customer' })
export const ownCustomerSchema = customerRecord
  .extend({ companyName: z.string() })
  .meta({ id: 'OwnCustomer' })

export const claimCodeSchema = z.object({ code: z.string(), expiresAt: dateTime })

/** Not E.164, because people often write a phone number without its country code. */
export const customerPhone = text(64, cleanPhone).regex(
  /^(?!.*\d[eE]\+\d)(?=(\D*\d){3})[^\p{Cc}@]*$/u,
  'Must be a phone number',
)

export const customerFields = z
  .strictObject({
    name: clearable(properName),
    email: clearable(email),
    phone: clearable(customerPhone),
    status: customerStatus,
  })
  .partial()

export const customerFilter = z.object({
  search: searchWords.optional().describe('Words of a name, an email or a phone, in any order'),
  status: customerStatus.optional(),
})

export const roleLabel = clearable(name)

const memberFields = z.object({
  id,
  companyId: id,
  userId: id,
  role,
  roleLabel: z.string().nullable(),
  isActive: z.boolean(),
  createdAt: dateTime,
  updatedAt: dateTime,
})

const invitation = z.object({
  id,
  companyId: id,
  role,
  roleLabel: z.string().nullable(),
  expiresAt: dateTime,
  createdAt: dateTime,
})

export const invitationSchema = invitation
  .extend({ email: z.string(), invitedBy: id })
  .meta({ id: 'Invitation' })
export const ownInvitationSchema = invitation
  .extend({ companyName: z.string() })
  .meta({ id: 'OwnInvitation' })

export const memberSchema = memberFields
  .extend({ user: appearance.extend({ email: z.string().nullable() }) })
  .meta({ id: 'Member' })
export const membershipSchema = memberFields.extend({ companyName: z.string() }).meta({ id: 'Membership' })

export const mergeChoices = z
  .record(z.string(), z.enum(['keep', 'drop']))
  .describe("By field, whose value the merged record gets: the kept record's or the dropped one's")

export const mergedSchema = customerSchema
  .extend({
    conflicts: z
      .array(z.object({ field: z.string() }))
      .describe('The fields that have two values, and no choice'),
    discarded: z.array(z.string()).describe('The fields in which a value is lost without a choice'),
    moved: z.int().describe("How many of the app's rows move to the kept record"),
    dryRun: z.boolean(),
  })
  .meta({ id: 'MergedCustomer' })
