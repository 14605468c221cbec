import { type Instant, SECOND, wholeSecond } from '../../base/time.ts'
import type { Account } from '../access/account.ts'
import type { UserSnapshot } from '../projects/fact.ts'
import { IDLE_SESSION_LIFE } from '../sessions/purge.ts'
import type { Copies } from './copy-rules.ts'
import type { Row, State } from './state.ts'

// What a fact means for a user's sessions.

const timeOf = (iso?: string | null): Instant => (iso ? Date.parse(iso) : 0)

/**
 * The first token of a session counts as a login, unless the session is an old, idle one whose record was
 * purged.
 */
export function loginOf(
  { row, session }: State,
  { visit }: UserSnapshot,
): Pick<Row, 'loginCount' | 'lastLoginAt'> | undefined {
  if (!visit || session) return undefined
  const lastLogin = timeOf(row?.lastLoginAt)
  if (visit.signedInAt <= Math.min(lastLogin, visit.at.getTime() - IDLE_SESSION_LIFE)) return undefined
  return {
    loginCount: (row?.loginCount ?? 0) + 1,
    lastLoginAt: new Date(Math.max(lastLogin, visit.signedInAt)).toISOString(),
  }
}

/** Auth adds an email and confirms it in two updates of one transaction, and a token or webhook may show only the first. */
const SAME_TRANSACTION = 2 * SECOND

/**
 * A session that began while the account's email was unconfirmed may be a stranger's, who could now read the
 * owner's records. So such sessions end once we know both that the email was unconfirmed, and when it was
 * confirmed. We can learn the two in either order. The copies are those after the fact.
 */
export function endUnprovenSessions(
  { account, copies: { said: before } }: State,
  fact: UserSnapshot,
  { said: { email, emailConfirmedAt } }: Copies,
): Partial<Account> {
  if (!email) return {}
  const confirmedAt = timeOf(emailConfirmedAt)
  const unconfirmedAt = [fact, fact.webhook].flatMap((each) => {
    const showsIt =
      each?.kind === 'seen' && each.contact?.email === email && each.confirmations?.emailConfirmedAt === null
    if (!showsIt || (confirmedAt && each.at >= confirmedAt)) return []
    // Auth's own answer never shows the middle of a transaction.
    return each.source === 'auth' ? 0 : each.at
  })

  const isSameEmail = email === before.email
  const emailSince = Math.min(isSameEmail ? (account.emailSince ?? 0) : fact.at, ...unconfirmedAt)
  const wasUnconfirmed =
    unconfirmedAt.length > 0 || (isSameEmail && account.confirmationsAt !== null && !before.emailConfirmedAt)
  const cut = wasUnconfirmed && confirmedAt > emailSince + SAME_TRANSACTION ? wholeSecond(confirmedAt) : 0
  return {
    emailSince: emailSince || null,
    ...(cut > (account.sessionsEndedAt ?? 0) && { sessionsEndedAt: cut, sparedSessionId: null }),
  }
}
