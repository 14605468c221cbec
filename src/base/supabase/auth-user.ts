import * as z from 'zod'
import { profileInMetadata } from './metadata.ts'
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
}

/** A user as a webhook carries one. */
export const authUserRow = columns
  .extend({ raw_user_meta_data: profileInMetadata, raw_app_meta_data: providersInMetadata })
  .transform(
    ({ raw_user_meta_data: profile, raw_app_meta_data: providers, ...user }): AuthUser => ({
      ...user,
      ...profile,
      providers,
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
    user_metadata: profileInMetadata,
    app_metadata: providersInMetadata,
    identities: z.array(identity).nullish(),
    invited_at: timestamp.nullish(),
    new_email: z.string().nullish(),
    email_change_sent_at: timestamp.nullish(),
    factors: hasVerifiedFactor,
  })
  .transform(({ user_metadata: profile, app_metadata: providers, identities, factors, ...user }) => {
    // Replies have no `is_sso_user`; the provider's name is the only sign.
    const signIns = [...(providers ?? []), ...(identities ?? []).map((identity) => identity.provider)]
    return {
      ...user,
      ...profile,
      providers,
      identities: identities ?? [],
      hasSecondFactor: factors,
      isSso: signIns.some((provider) => provider.startsWith('sso:')),
    }
  })

export type AuthUserReply = z.output<typeof authUserReply>
