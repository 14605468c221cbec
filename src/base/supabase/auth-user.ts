import * as z from 'zod'
import { profileInMetadata } from './metadata.ts'
import type { RawMetadata } from './synced-metadata.ts'
import { email, phone, providersInMetadata, timestamp, uuid } from './values.ts'

/** The columns of `auth.users` that we use. Parsing drops the rest, including password hashes. */
const columns = z.object({
  id: uuid,
  email,
  phone,
  is_anonymous: z.boolean().nullish(),
  email_confirmed_at: timestamp.nullish(),
  phone_confirmed_at: timestamp.nullish(),
  banned_until: timestamp.nullish(),
  deleted_at: timestamp.nullish(),
  created_at: timestamp.nullish(),
  updated_at: timestamp.nullish(),
})

/** Auth's own record of a user. */
export interface AuthUser extends z.output<typeof columns> {
  name?: string
  picture?: string
  providers?: string[]
  metadata: RawMetadata
}

const raw = z.unknown().optional()

function fromMetadata(appMetadata: unknown = null, userMetadata: unknown = null) {
  return {
    ...profileInMetadata.parse(userMetadata),
    providers: providersInMetadata.parse(appMetadata),
    metadata: { appMetadata, userMetadata },
  }
}

/** A user as a webhook carries one. */
export const authUserRow = columns.extend({ raw_user_meta_data: raw, raw_app_meta_data: raw }).transform(
  ({ raw_user_meta_data, raw_app_meta_data, ...user }): AuthUser => ({
    ...user,
    ...fromMetadata(raw_app_meta_data, raw_user_meta_data),
  }),
)

/** A value that cannot be read proves nothing. Some providers send no `email_verified`, and Auth trusts those. */
const identity = z
  .object({
    provider: z.string(),
    created_at: timestamp.nullish().catch(undefined),
    identity_data: z
      .object({
        email: z.string().optional().catch(undefined),
        email_verified: z.boolean().default(true).catch(false),
      })
      .catch({ email_verified: false }),
  })
  .transform(({ identity_data: data, ...rest }) => ({
    ...rest,
    email: data.email,
    isVerified: data.email_verified,
  }))

/** An unverified factor does not count, because anyone with the password can start to enrol one. */
export const hasVerifiedFactor = z
  .array(z.object({ status: z.string() }))
  .nullish()
  .transform((factors) => factors?.some(({ status }) => status === 'verified') ?? false)

/** A user as the API answers with one. */
export const authUserReply = columns
  .extend({
    user_metadata: raw,
    app_metadata: raw,
    identities: z.array(identity).nullish(),
    invited_at: timestamp.nullish(),
    new_email: z.string().nullish(),
    email_change_sent_at: timestamp.nullish(),
    factors: hasVerifiedFactor,
  })
  .transform(({ user_metadata, app_metadata, identities, factors, ...user }) => {
    const told = fromMetadata(app_metadata, user_metadata)
    // Replies have no `is_sso_user`; the provider's name is the only sign.
    const signIns = [...(told.providers ?? []), ...(identities ?? []).map((identity) => identity.provider)]
    return {
      ...user,
      ...told,
      identities: identities ?? [],
      hasSecondFactor: factors,
      isSso: signIns.some((provider) => provider.startsWith('sso:')),
    }
  })

export type AuthUserReply = z.output<typeof authUserReply>
