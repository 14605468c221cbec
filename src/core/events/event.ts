import type { Role } from '../../base/db/tables/companies.ts'
import type { Scope } from '../../base/scope.ts'
import type { Actor, EventType, StoredData } from './types.ts'

/** The names of the fields that changed, without their values. */
type Changed = { fields: string[] }

/** What `data` has, for the types that have any. */
interface DataByType {
  'user.updated': Changed
  'user.banned': { until: string }
  'session.started': { sessionId: string }
  'session.ended': { sessionId: string }
  'profile.updated': Changed
  'public_profile.updated': Changed
  'company.updated': Changed
  'member.added': { role: Role }
  'member.updated': Changed & { role: Role }
  'invitation.created': { invitationId: string; role: Role }
  'invitation.revoked': { invitationId: string }
  'invitation.accepted': { invitationId: string }
  'invitation.declined': { invitationId: string }
  'customer.updated': Changed
  'customer.merged': { keep: string; drop: string }
  'grant.added': { kind: string; grantId: string }
  'grant.revoked': { kind: string; grantId: string }
  'external_id.set': { system: string }
  'external_id.removed': { system: string }
  'ledger.entry_added': { ledger: string; entryId: string }
  'referral.made': { referrerId: string }
  'operator.acted': { action: string }
}

interface AnyEvent {
  id: string
  type: EventType
  actor: { type: Actor['type']; id: string | null }
  scope: Scope | null
  userId: string | null
  companyId: string | null
  customerId: string | null
  data: StoredData
  createdAt: Date
}

interface EventOf<Type extends EventType> extends AnyEvent {
  type: Type
  data: StoredData & (Type extends keyof DataByType ? DataByType[Type] : unknown)
}

/** A check of `type` narrows `data`. */
export type Event<Type extends EventType = EventType> = Type extends unknown ? EventOf<Type> : never
