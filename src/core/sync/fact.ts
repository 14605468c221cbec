import type { Scope } from '../../base/scope.ts'
import type { AuthUser } from '../../base/supabase/auth-user.ts'
import type { Instant } from '../../base/time.ts'
import type { Token } from '../tokens/claims.ts'
import type { Row } from './state.ts'

/** Names one user of one project. */
export interface UserKey {
  scope: Scope
  id: string
}

/** Where and when a request came from. */
export interface Visit {
  ip: string | null
  userAgent: string | null
  at: Date
}

/** What a project said about one user, and when that was true. */
export type Fact = UserSnapshot | Deletion

export interface Deletion extends UserKey {
  kind: 'deleted'
  at: Instant
}

/**
 * A fact about a user who exists. Tokens, webhooks and Auth's answers carry different parts, so each part is
 * ordered by its own timestamp.
 */
export interface UserSnapshot extends UserKey {
  kind: 'seen'
  at: Instant
  /** `auth` is a direct answer from Auth. A token or a webhook (`report`) may be out of date. */
  source: 'token' | 'report' | 'auth'
  /**
   * The tombstone that existed before Auth was asked. Auth's answer can remove that one, but not a later one.
   */
  lifts?: Instant | null
  /** When a webhook said that this user was deleted, if that is why Auth was asked. */
  reportedDeletedAt?: Instant
  contact?: Pick<Row, 'email' | 'phone' | 'isAnonymous'> & { providers?: string[] }
  confirmations?: Pick<Row, 'emailConfirmedAt' | 'phoneConfirmedAt'>
  ban?: Pick<Row, 'bannedUntil'>
  name?: string
  picture?: string
  createdAt?: Instant
  /** Present if the fact comes from a token. */
  session?: { token: Token; visit: Visit }
}

export function factFromToken(scope: Scope, token: Token, visit: Visit): UserSnapshot {
  return {
    kind: 'seen',
    scope,
    id: token.userId,
    at: token.issuedAt,
    source: 'token',
    contact: {
      email: token.email,
      phone: token.phone,
      isAnonymous: token.isAnonymous,
      providers: token.providers,
    },
    name: token.name,
    picture: token.picture,
    session: { token, visit },
  }
}

const toIso = (instant: Instant | null | undefined) =>
  instant == null ? null : new Date(instant).toISOString()

export function factFromAuthUser(
  scope: Scope,
  user: AuthUser,
  at: Instant,
  source: UserSnapshot['source'],
): Fact {
  if (user.deleted_at != null) return deletion({ scope, id: user.id }, at)
  return {
    kind: 'seen',
    scope,
    id: user.id,
    at,
    source,
    contact: {
      email: user.email,
      phone: user.phone,
      isAnonymous: user.is_anonymous ?? false,
      providers: user.providers,
    },
    confirmations: {
      emailConfirmedAt: toIso(user.email_confirmed_at),
      phoneConfirmedAt: toIso(user.phone_confirmed_at),
    },
    ban: { bannedUntil: toIso(user.banned_until) },
    name: user.name,
    picture: user.picture,
    createdAt: user.created_at ?? undefined,
  }
}

export function deletion({ scope, id }: UserKey, at: Instant): Deletion {
  return { kind: 'deleted', scope, id, at }
}
