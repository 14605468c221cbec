import type { AuthUserReply } from '../../base/supabase/auth-user.ts'

type Identity = AuthUserReply['identities'][number]

/** An operator's change confirms the user and then adds the identity, in one transaction. */
const SAME_CHANGE = 50

type Flaw = 'unconfirmed' | 'auto_confirm' | 'sso' | 'provider_does_not_vouch'

/**
 * Gives nothing if Auth has seen proof that the user owns `email`. A project that auto-confirms never asks
 * for any, and an SSO provider may assert whatever address it likes.
 */
export function whyEmailIsUnproven(
  record: AuthUserReply,
  autoConfirms: boolean,
  email: string,
): Flaw | undefined {
  const { email_confirmed_at: confirmedAt, identities } = record
  if (record.isSso) return 'sso'
  if (record.email !== email || confirmedAt == null) return 'unconfirmed'
  if (autoConfirms) return 'auto_confirm'

  const shows = ({ identity_data: data }: Identity) => data?.email?.toLowerCase() === email
  const isVerified = ({ identity_data: data }: Identity) => data?.email_verified !== false
  const changedByMail = record.email_change_sent_at != null && !record.new_email

  // When an OAuth identity comes back with a verified address, Auth confirms the user's first address,
  // even if that was a different and unverified one. So some identity must stand behind this very address.
  function backs(identity: Identity): boolean {
    if (identity.provider !== 'email')
      return !identity.identity_data || (shows(identity) && isVerified(identity))
    // Auth can add a verified one when a password is set, and that only repeats the confirmation.
    const repeatsConfirmation =
      isVerified(identity) && (identity.created_at ?? 0) > (confirmedAt ?? 0) + SAME_CHANGE
    return !repeatsConfirmation || changedByMail
  }

  // Whoever claimed the address through a provider before its owner confirmed it can still sign in that way.
  // Accepting an invitation marks their identity verified too. But Auth invites only a user who is not confirmed yet.
  const predatesConfirmation = (identity: Identity) =>
    identity.provider !== 'email' &&
    shows(identity) &&
    (identity.created_at ?? 0) < (isVerified(identity) ? (record.invited_at ?? 0) : confirmedAt)

  const isBacked =
    !identities.some(predatesConfirmation) && (identities.length === 0 || identities.some(backs))
  return isBacked ? undefined : 'provider_does_not_vouch'
}
