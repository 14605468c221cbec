import type { AuthSettings } from '../../base/supabase/auth-api.ts'
import type { AuthUserReply } from '../../base/supabase/auth-user.ts'

type Identity = AuthUserReply['identities'][number]

/** An operator's change confirms the user and then adds the identity, in one transaction. */
const SAME_CHANGE = 50

type Flaw = 'no_account' | 'unconfirmed' | 'auto_confirm' | 'sso' | 'provider_does_not_vouch'

/** The email and the phone that Auth has seen a user prove. */
export interface Proof {
  email: string | null
  phone: string | null
  /** Why there is no email. */
  flaw?: Flaw
}

export function proofIn(record: AuthUserReply | undefined, settings: AuthSettings): Proof {
  if (!record) return { email: null, phone: null, flaw: 'no_account' }
  const flaw = whyEmailIsUnproven(record, settings.mailer_autoconfirm)
  const hasProvedPhone = record.phone_confirmed_at != null && !settings.phone_autoconfirm
  return { email: flaw ? null : record.email, phone: hasProvedPhone ? record.phone : null, flaw }
}

/**
 * Returns undefined if Auth has seen proof that the user owns their email, and otherwise the reason. A project
 * that auto-confirms never asks for proof, and an SSO provider can assert any email.
 */
function whyEmailIsUnproven(record: AuthUserReply, autoConfirms: boolean): Flaw | undefined {
  const { email, email_confirmed_at: confirmedAt, identities } = record
  if (record.isSso) return 'sso'
  if (!email || confirmedAt == null) return 'unconfirmed'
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
