import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import { noMetadata } from '../../base/supabase/synced-metadata.ts'
import type { Instant } from '../../base/time.ts'
import { type Account, isAboutDeletedUser } from '../access/account.ts'
import { banEvents, isInForce, withBan } from '../access/ban.ts'
import { withIdentity } from '../access/identity.ts'
import { takeMetadata } from '../access/metadata.ts'
import type { NewEvent } from '../events/types.ts'
import { type Fact, supersedes, type UserSnapshot } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { noteConfirmation } from './confirmation-rules.ts'
import { type Copies, type Copyable, copyFromAuth } from './copy-rules.ts'
import { followProfile, takeProfile } from './profile-rules.ts'
import { endUnprovenSessions, loginOf } from './session-rules.ts'
import type { Row, State } from './state.ts'

// What a fact means for a user. Nothing here touches the database.

export interface Decision {
  /** The columns of the shadow row to set. For a user with no row, these are set over `blankRow`. */
  changes: Partial<Row>
  copies: Copies
  /** They are written only if the row is. */
  rowEvents: NewEvent[]
  account: Account
  accountEvents: NewEvent[]
}

/** What a new row starts with, and what an erasure leaves in a row that it cannot delete. */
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
  ...noMetadata,
  emailConfirmedAt: null,
  phoneConfirmedAt: null,
  bannedUntil: null,
  banReason: null,
  lastLoginAt: null,
  loginCount: 0,
} satisfies Partial<Row>

/** What an erasure has left counts as no row. It is used again if the user is restored. */
export const liveRow = ({ row, account }: State): Row | undefined =>
  row?.deletedAt && account.deletedAt !== null && account.contactAt === null ? undefined : row

/** A row with no scope belongs to whichever project reports its user first. */
export const isOtherProjects = ({ row }: State, { scope }: Pick<Fact, 'scope'>): boolean =>
  (row?.scope ?? scope) !== scope

/** The app can ban a user too, by setting the row's `banned_until`. */
export const isBanned = ({ account, row }: State): boolean =>
  [account.bannedUntil, row?.bannedUntil].some((until) => isInForce(until, account.readAt))

/** Returns nothing if the fact is to be ignored. */
export function decide(
  state: State,
  fact: UserSnapshot,
  { config, project }: Pick<Services, 'config' | 'project'>,
): Decision | undefined {
  if (isAboutDeletedUser(state.account, fact) || isOtherProjects(state, fact)) return undefined
  const { url, metadataKeys } = project(fact.scope).config
  const row = liveRow(state)
  const { account, values, isNewest } = takeNewerParts(state, withIdentity(state.account, fact, url), fact)
  const { metadata, given, events } = takeMetadata(state.account, fact, metadataKeys)
  const { changes: copied, copies } = copyValues(state, { ...values, ...(row ? given : metadata) })
  const login = loginOf(state, fact)
  const changes = changedFields<Row>(state.row, {
    ...(!state.row && blankRow),
    scope: fact.scope,
    ...copied,
    ...takeProfile(state, row, fact, isNewest),
    ...(isNewest && config.profileFromMetadata === 'follow' && followProfile(row, fact)),
    ...login,
    deletedAt: null,
  })

  const isErased = account.deletedAt !== null && !row
  const { isConfirmed, events: welcome } = noteConfirmation(state, fact, isErased)
  const sessions = endUnprovenSessions(state, fact, copies)
  const next = { ...account, ...sessions, metadata, isConfirmed, deletedAt: null }
  // A deletion that erased nothing is simply undone. After an erasure, the earlier tokens stay refused.
  if (isErased) next.recreatedAt = Math.max(account.recreatedAt ?? 0, (account.deletedAt ?? 0) + 1)
  const accountEvents = [...(row ? events : []), ...welcome]
  const isAppsBan =
    !isInForce(next.bannedUntil, next.readAt) && isInForce({ ...row, ...changes }.bannedUntil, next.readAt)
  if ('bannedUntil' in values && !isAppsBan) accountEvents.push(...banEvents(lastAnnouncedBan(state), next))
  if (login && fact.visit)
    accountEvents.push({ type: 'session.started', data: { sessionId: fact.visit.sessionId } })
  if (next.sessionsEndedAt !== account.sessionsEndedAt && row?.loginCount)
    accountEvents.push({ type: 'sessions.ended' })

  return { changes, copies, rowEvents: describe(state, changes), account: next, accountEvents }
}

/** A new user's ban is stored with no event, which comes with their row. */
const lastAnnouncedBan = ({ account, copies }: State): string | null =>
  account.contactAt === null ? (copies.said.bannedUntil ?? null) : account.bannedUntil

/** The values of the fact's parts that are newer than those stored, and the account with their timestamps. */
function takeNewerParts(state: State, before: Account, fact: UserSnapshot) {
  const banned = withBan(before, fact)
  const account = { ...(banned ?? before) }
  const values: Partial<Copyable> = {}
  const takes = (time: Instant | null) => !liveRow(state) || supersedes(fact, time)

  const isNewest = fact.contact !== undefined && takes(account.contactAt)
  if (isNewest) {
    Object.assign(values, fact.contact)
    account.contactAt = Math.max(fact.at, account.contactAt ?? 0)
  }
  if (fact.confirmations && takes(account.confirmationsAt)) {
    Object.assign(values, fact.confirmations)
    account.confirmationsAt = Math.max(fact.at, account.confirmationsAt ?? 0)
  }
  if (banned) values.bannedUntil = banned.bannedUntil
  return { account, values, isNewest }
}

/** What Auth's values change in the row. */
export function copyValues({ row, copies, account }: State, values: Partial<Copyable>) {
  // A ban's reason goes when the ban is lifted, or if it had ended before the next ban.
  const [ban, last] = [values.bannedUntil, copies.said.bannedUntil]
  const isInForceNow = (until?: string | null) => isInForce(until, account.readAt)
  const endsBan = ban !== undefined && ban !== last && !(isInForceNow(ban) && isInForceNow(last ?? ban))
  return copyFromAuth(row ?? {}, copies, endsBan ? { ...values, banReason: null } : values, account.readAt)
}

/** The fields whose change is a `user.updated`. That of metadata comes with the account. */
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
]

function describe(state: State, changes: Partial<Row>): NewEvent[] {
  if (!liveRow(state)) return [{ type: 'user.created' }]
  const fields = announced.filter((field) => field in changes)
  return fields.length > 0 ? [{ type: 'user.updated', data: { fields } }] : []
}

/** Whether the account learns something that no change to the row shows. */
export const changesAccount = ({ account }: State, { account: next }: Decision): boolean =>
  next.shownBy !== account.shownBy || next.metadata !== account.metadata

/** Whether a token changes nothing but its own session, which we know already. */
export const isOnlyRefresh = (state: State, decision: Decision | undefined): boolean =>
  Boolean(state.session && decision && isEmpty(decision.changes) && !changesAccount(state, decision))

/** Whether a new session changes nothing in the row but its counters. */
export const isOnlyLogin = (state: State, decision: Decision): boolean =>
  Object.keys(decision.changes).every((field) => field === 'loginCount' || field === 'lastLoginAt') &&
  !changesCopies(state, decision)

export const changesCopies = ({ copies }: State, { copies: next }: Decision): boolean =>
  (['said', 'wrote', 'displaced'] as const).some(
    (part) =>
      !isEmpty({ ...changedFields(copies[part], next[part]), ...changedFields(next[part], copies[part]) }),
  )

/** Whether storing the decision needs the shadow row, and so may have to wait for the app. */
export function touchesRow(state: State, decision: Decision): boolean {
  // The row's lock keeps out the next step of an erasure.
  return !isEmpty(decision.changes) || changesCopies(state, decision) || state.account.deletedAt !== null
}
