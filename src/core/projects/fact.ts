import type { Scope } from '../../base/scope.ts'
import type { AuthUser } from '../../base/supabase/auth-user.ts'
import type { RawMetadata, SyncedMetadata } from '../../base/supabase/synced-metadata.ts'
import { type Instant, MINUTE } from '../../base/time.ts'

/** Names one user of one project. */
export interface UserKey {
  scope: Scope
  id: string
}

/** The values that Auth owns, as the shadow row holds them. Times are ISO 8601. */
export interface AuthValues extends SyncedMetadata {
  email: string
  phone: string | null
  isAnonymous: boolean
  providers: string[]
  emailConfirmedAt: string | null
  phoneConfirmedAt: string | null
  bannedUntil: string | null
}

/** Where and when a request came from. */
export interface Origin {
  ip: string | null
  userAgent: string | null
  at: Date
}

/** A request, with its token's session. */
export interface Visit extends Origin {
  sessionId: string
  signedInAt: Instant
  issuedAt: Instant
  expiresAt: Instant
}

/** What a project said about one user. `at` is when that was true, by the project's clock. */
export type Fact = UserSnapshot | Deletion

export interface Deletion extends UserKey {
  kind: 'deleted'
  at: Instant
  /** The deleted account. Only a dashboard's webhook has more than its id. */
  was?: AuthUser
  /** Auth has a later user at this id, so the tombstone must not pass `at`. */
  isSucceeded?: boolean
}

/**
 * A fact about a user who exists. Tokens, webhooks and Auth's answers carry different parts, so each part is
 * ordered by its own timestamp.
 */
export interface UserSnapshot extends UserKey {
  kind: 'seen'
  at: Instant
  /** `auth` is a direct answer from Auth. A token or a webhook may be out of date. */
  source: 'token' | 'webhook' | 'auth'
  contact?: Pick<AuthValues, 'email' | 'phone' | 'isAnonymous'> & { providers?: string[] }
  confirmations?: Pick<AuthValues, 'emailConfirmedAt' | 'phoneConfirmedAt'>
  ban?: Pick<AuthValues, 'bannedUntil'>
  metadata?: RawMetadata
  name?: string
  picture?: string
  createdAt?: Instant
  /** The request that brought the fact about, if one did. */
  visit?: Visit
  /** The webhook that Auth was asked about. It may show a past state that Auth's answer does not. */
  webhook?: Fact
}

/**
 * The ordering rule. An older token or webhook never overwrites a newer fact, and a tie goes to the later
 * arrival. Auth's answer needs no timestamp: it is stored only if nothing else was stored while we asked.
 */
export const supersedes = (fact: UserSnapshot, storedAt: Instant | null): boolean =>
  fact.source === 'auth' || fact.at >= (storedAt ?? 0)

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
    metadata: user.metadata,
    name: user.name,
    picture: user.picture,
    createdAt: user.created_at ?? undefined,
  }
}

/** A user in a reply that Auth dated `answeredAt`. That date has whole seconds, so `updated_at` can be later. */
export function factFromAnswer(scope: Scope, user: AuthUser, answeredAt: Instant): Fact {
  const updatedAt = user.updated_at ?? 0
  // SQL can set any `updated_at`, and one in the future would outrank every token until then.
  const at = updatedAt < answeredAt + MINUTE ? Math.max(answeredAt, updatedAt) : answeredAt
  return factFromAuthUser(scope, user, at, 'auth')
}

export function deletion({ scope, id }: UserKey, at: Instant): Deletion {
  return { kind: 'deleted', scope, id, at }
}
