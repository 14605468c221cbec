import type { AuthUserReply } from '../../base/supabase/auth-user.ts'

type Identity = AuthUserReply['identities'][number]

/** An operator's change confirms the user and then adds the identity, in one transaction. */
const SAME_CHANGE = 50

type Flaw = 'unconfirmed' | 'auto_confirm' | 'sso' | 'provider_does_not_vouch'

/**
 * Returns undefined if Auth has seen proof that the user owns `email`, and otherwise the reason. A project
 * that auto-confirms never asks for proof, and an SSO provider can assert any email.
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

  const shows = (identity: Identity) => identity.email?.toLowerCase() === email
  const changedByMail = record.email_change_sent_at != null && !record.new_email

  // When an OAuth identity comes back with a verified email, Auth confirms the user's first email, even if
  // that was a different and unverified one. So some identity must verify this exact email.
  function backs(identity: Identity): boolean {
    if (identity.provider !== 'email') return shows(identity) && identity.isVerified
    // Auth can add a verified email identity when a password is set. That only repeats the confirmation, and
    // is no new proof.
    const repeatsConfirmation =
      identity.isVerified && (identity.created_at ?? 0) > (confirmedAt ?? 0) + SAME_CHANGE
    return !repeatsConfirmation || changedByMail
  }

  // Someone who claimed the email through a provider before its owner confirmed it can still sign in that
  // way. Accepting an invitation also marks that identity verified. But Auth only invites unconfirmed users,
  // so an identity older than the invitation is not trusted either.
  const predatesConfirmation = (identity: Identity) =>
    identity.provider !== 'email' &&
    shows(identity) &&
    (identity.created_at ?? 0) < (identity.isVerified ? (record.invited_at ?? 0) : confirmedAt)

  const isBacked =
    !identities.some(predatesConfirmation) && (identities.length === 0 || identities.some(backs))
  return isBacked ? undefined : 'provider_does_not_vouch'
}
