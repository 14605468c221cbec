import { boolean, index, jsonb, text, uuid } from 'drizzle-orm/pg-core'
import { createdAt, time, updatedAt } from '../columns.ts'
import { companies } from './companies.ts'
import { userReference, usersSchema } from './users.ts'

export type Address = Partial<
  Record<'line1' | 'line2' | 'city' | 'region' | 'postalCode' | 'country', string>
>
export type Link = { label?: string; url: string }

export const blankProfile = {
  firstName: null,
  lastName: null,
  nickname: null,
  address: null,
  phone: null,
  whatsapp: null,
  locale: null,
  currency: null,
  defaultCompanyId: null,
}

export const blankPublicProfile = {
  slug: null,
  bio: null,
  specializations: null,
  links: null,
  coverPhotoUrl: null,
  verifiedAt: null,
  isPublic: false,
}

export const defaultNotifications = {
  notificationsEnabled: true,
  pushEnabled: true,
  emailEnabled: true,
  smsEnabled: false,
}

/** What only the user and operators see. */
export const userProfiles = usersSchema.table(
  'user_profile',
  {
    userId: userReference().primaryKey(),
    firstName: text('first_name'),
    lastName: text('last_name'),
    nickname: text('nickname'),
    address: jsonb('address').$type<Address>(),
    phone: text('phone'),
    whatsapp: text('whatsapp'),
    locale: text('locale'),
    currency: text('currency'),
    defaultCompanyId: uuid('default_company_id').references(() => companies.id, { onDelete: 'set null' }),
    notificationsEnabled: boolean('notifications_enabled')
      .notNull()
      .default(defaultNotifications.notificationsEnabled),
    pushEnabled: boolean('push_enabled').notNull().default(defaultNotifications.pushEnabled),
    emailEnabled: boolean('email_enabled').notNull().default(defaultNotifications.emailEnabled),
    smsEnabled: boolean('sms_enabled').notNull().default(defaultNotifications.smsEnabled),
    createdAt: createdAt(),
    updatedAt: updatedAt(),
  },
  (table) => [index('user_profile_default_company_idx').on(table.defaultCompanyId)],
)

/** The name and the avatar are not here: there is one of each, on the user's row. */
export const userPublicProfiles = usersSchema.table('user_public_profile', {
  userId: userReference().primaryKey(),
  slug: text('slug').unique(),
  bio: text('bio'),
  specializations: text('specializations').array(),
  links: jsonb('links').$type<Link[]>(),
  coverPhotoUrl: text('cover_photo_url'),
  isPublic: boolean('is_public').notNull().default(true),
  verifiedAt: time('verified_at'),
  createdAt: createdAt(),
  updatedAt: updatedAt(),
})
