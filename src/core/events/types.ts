import type { Scope } from '../../base/scope.ts'

export const eventTypes = [
  'user.created',
  'user.confirmed',
  'user.updated',
  'user.banned',
  'user.unbanned',
  'user.deleted',
  'session.started',
  'session.ended',
  'sessions.ended',
  'profile.updated',
  'public_profile.updated',
  'company.created',
  'company.updated',
  'company.deleted',
  'member.added',
  'member.updated',
  'member.removed',
  'invitation.created',
  'invitation.revoked',
  'invitation.accepted',
  'invitation.declined',
  'claim_code.issued',
  'claim_code.revoked',
  'customer.created',
  'customer.updated',
  'customer.deleted',
  'customer.merged',
  'customer.linked',
  'customer.unlinked',
  'duplicates.dismissed',
  'terms.accepted',
  'grant.added',
  'grant.revoked',
  'external_id.set',
  'external_id.removed',
  'ledger.entry_added',
  'referral.code_created',
  'referral.made',
  'operator.acted',
  'reconcile.requested',
] as const
export type EventType = (typeof eventTypes)[number]

export const actorTypes = ['user', 'operator', 'api_key', 'app', 'webhook', 'reconcile', 'system'] as const

export interface Actor {
  type: (typeof actorTypes)[number]
  /** The Supabase id of a user or an operator. */
  id?: string
}

/** Ids, counts and the names of fields. Never a personal value: events are not erased. */
export type EventData = Record<string, string | number | boolean | string[]>

/** `user.deleted` also has the user's ids in other systems, for 30 days. */
export type StoredData = EventData & { externalIds?: Record<string, string> }

export interface NewEvent {
  type: EventType
  scope?: Scope | null
  userId?: string | null
  companyId?: string
  customerId?: string
  data?: EventData
}
