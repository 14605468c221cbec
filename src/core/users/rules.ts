import type { Config } from '../../base/config.ts'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Scope } from '../../base/scope.ts'
import { pickMetadata, type SyncedMetadata } from '../../base/supabase/synced-metadata.ts'
import type { Instant } from '../../base/time.ts'
import { type Account, isAboutDeletedUser } from '../access/account.ts'
import { banEvents, isInForce, withBan } from '../access/ban.ts'
import type { NewEvent } from '../events/types.ts'
import { type Fact, supersedes, type UserSnapshot } from '../projects/fact.ts'
import { noteConfirmation } from './confirmation-rules.ts'
import { type Copies, type Copyable, copyFromAuth } from './copy-rules.ts'
import { followProfile, takeProfile } from './profile-rules.ts'
import { endUnprovenSessions, loginOf } from './session-rules.ts'
import type { Row, State } from './state.ts'

// What a fact means for a user. Nothing here touches the database.

/** The settings that the rules depend on. */
export type Policy = Pick<Config, 'profileFromMetadata' | Scope>

export interface Decision {
  /** The columns of the shadow row to set. For a user with no row, these are set over `blankRow`. */
  changes: Partial<Row>
  copies: Copies
  /** They are written only if the row is. */
  rowEvents: NewEvent[]
  account: Account
  accountEvents: NewEvent[]
}

export const blankRow = {
  email: '',
  phone: null,
  globalName: null,
  authName: null,
  avatarUrl: null,
  authAvatar: null,
  nameSettled: false,
  isAnonymous: false,
  providers: [],
  appMetadata: {},
  userMetadata: {},
  emailConfirmedAt: null,
  phoneConfirmedAt: null,
  bannedUntil: null,
  banReason: null,
  lastLoginAt: null,
  loginCount: 0,
} satisfies Partial<Row>

/** A blanked row that could not be deleted counts as no row. It is reused if the id gets a new account. */
export const liveRow = ({ row }: State): Row | undefined => (row?.deletedAt ? undefined : row)

/** A row with no scope belongs to whichever project reports its user first. */
export const isOtherProjects = ({ row }: State, { scope }: Pick<Fact, 'scope'>): boolean =>
  (row?.scope ?? scope) !== scope

/** The app can ban a user too, by setting the row's `banned_until`. */
export const isBanned = ({ account, row }: State): boolean =>
  [account.bannedUntil, row?.bannedUntil].some((until) => isInForce(until, account.readAt))

/** Returns nothing if the fact is to be ignored. */
export function decide(state: State, fact: UserSnapshot, policy: Policy): Decision | undefined {
  if (isAboutDeletedUser(state.account, fact) || isOtherProjects(state, fact)) return undefined
  const row = liveRow(state)
  const { account, values, isNewest } = takeNewerParts(state, fact, policy)
  const { changes: copied, copies } = copyValues(state, values)
  const login = loginOf(state, fact)
  const changes = changedFields<Row>(state.row, {
    ...(!row && blankRow),
    scope: fact.scope,
    ...copied,
    ...takeProfile(state, row, fact, isNewest),
    ...(isNewest && policy.profileFromMetadata === 'follow' && followProfile(row, fact)),
    ...login,
    deletedAt: null,
  })

  const { isConfirmed, events: accountEvents } = noteConfirmation(state, values)
  const next = { ...account, ...endUnprovenSessions(state, fact, copies), isConfirmed, deletedAt: null }
  // A deletion that erased nothing is simply undone. After an erasure, the earlier tokens stay refused.
  if (account.deletedAt !== null && !row)
    next.recreatedAt = Math.max(account.recreatedAt ?? 0, account.deletedAt + 1)
  if ('bannedUntil' in values) accountEvents.push(...banEvents(lastAnnouncedBan(state), next))
  if (login && fact.visit)
    accountEvents.push({ type: 'session.started', data: { sessionId: fact.visit.sessionId } })
  if (next.sessionsEndedAt !== account.sessionsEndedAt && row?.loginCount)
    accountEvents.push({ type: 'sessions.ended' })

  return { changes, copies, rowEvents: describe(state, changes), account: next, accountEvents }
}

/** A new user's ban is stored with no event, which comes with their row. Storage formats 1 and 2 ban only the row. */
function lastAnnouncedBan({ account, copies, areCopiesAssumed }: State): string | null {
  const inRow = copies.bannedUntil ?? null
  if (account.contactAt === null) return inRow
  return account.bannedUntil ?? (areCopiesAssumed ? inRow : null)
}

/** The values of the fact's parts that are newer than those stored, and the account with their timestamps. */
function takeNewerParts(state: State, fact: UserSnapshot, policy: Policy) {
  const banned = withBan(state.account, fact)
  const account = { ...(banned ?? state.account) }
  const values: Partial<Copyable> = {}
  const takes = (time: Instant | null) => !liveRow(state) || supersedes(fact, time)

  const isNewest = fact.contact !== undefined && takes(account.contactAt)
  if (isNewest) {
    // Metadata grants things, so a webhook only prompts us to ask Auth for it.
    Object.assign(values, fact.contact, fact.source !== 'webhook' && metadataOf(fact, policy))
    account.contactAt = Math.max(fact.at, account.contactAt ?? 0)
  }
  if (fact.confirmations && takes(account.confirmationsAt)) {
    Object.assign(values, fact.confirmations)
    account.confirmationsAt = Math.max(fact.at, account.confirmationsAt ?? 0)
  }
  if (banned) values.bannedUntil = banned.bannedUntil
  return { account, values, isNewest }
}

export const metadataOf = ({ scope, metadata }: UserSnapshot, policy: Policy): Partial<SyncedMetadata> =>
  pickMetadata(policy[scope]?.metadataKeys, metadata)

/** What Auth's values change in the row. */
export function copyValues(state: State, values: Partial<Copyable>): ReturnType<typeof copyFromAuth> {
  const row = liveRow(state)
  const copies = row ? state.copies : {}
  const now = state.account.readAt
  // A ban's reason goes when the ban is lifted, or if it had ended before the next ban.
  const bans = [values.bannedUntil, copies.bannedUntil ?? values.bannedUntil]
  const isOtherBan = values.bannedUntil !== undefined && values.bannedUntil !== copies.bannedUntil
  const endsBan = isOtherBan && !bans.every((until) => isInForce(until, now))
  return copyFromAuth(row ?? {}, copies, endsBan ? { ...values, banReason: null } : values, now)
}

/** The fields whose change is a `user.updated`. */
const announced = [
  'scope',
  'email',
  'phone',
  'isAnonymous',
  'providers',
  'emailConfirmedAt',
  'phoneConfirmedAt',
  'globalName',
  'avatarUrl',
  'appMetadata',
  'userMetadata',
]

function describe(state: State, changes: Partial<Row>): NewEvent[] {
  if (!liveRow(state)) return [{ type: 'user.created' }]
  const fields = announced.filter((field) => field in changes)
  return fields.length > 0 ? [{ type: 'user.updated', data: { fields } }] : []
}

/** Whether a token changes nothing but its own session, which we know already. */
export function isOnlyRefresh({ session }: State, decision: Decision | undefined): boolean {
  return session !== undefined && decision !== undefined && isEmpty(decision.changes)
}

export function changesCopies({ copies, areCopiesAssumed }: State, next: Decision): boolean {
  const isSameSize = Object.keys(copies).length === Object.keys(next.copies).length
  return areCopiesAssumed || !isSameSize || !isEmpty(changedFields(copies, next.copies))
}

/** Whether storing the decision needs the shadow row, and so may have to wait for the app. */
export function touchesRow(state: State, decision: Decision): boolean {
  // The row's lock keeps out the next step of an erasure.
  return !isEmpty(decision.changes) || changesCopies(state, decision) || state.account.deletedAt !== null
}
