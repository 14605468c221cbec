import type { Config } from '../../base/config.ts'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import { DAY, type Instant, SECOND, wholeSecond } from '../../base/time.ts'
import type { NewEvent } from '../events/types.ts'
import type { Fact, UserSnapshot } from './fact.ts'
import { followProfile, takeProfile } from './profile-rules.ts'
import type { Row, State } from './state.ts'

// What a fact means for a user. Nothing here touches the database.

/** How long the record of a live session is kept after it was last seen. */
export const IDLE_SESSION_LIFE = 90 * DAY

/** The settings that the rules depend on. */
export type Policy = Pick<Config, 'profileFromMetadata'>

export interface Decision {
  /** The state to store. Absent if the fact changes nothing. */
  next?: State
  changesRow?: boolean
  /** A ban's reason is cleared when the ban is lifted, or if it had expired before the next ban. */
  endsBan?: boolean
  events: NewEvent[]
}

const parts = [
  ['contact', 'contactAt'],
  ['confirmations', 'confirmationsAt'],
  ['ban', 'banAt'],
] as const

const newRow = {
  email: '',
  phone: null,
  globalName: null,
  authName: null,
  avatarUrl: null,
  authAvatar: null,
  nameSettled: false,
  isAnonymous: false,
  providers: [],
  emailConfirmedAt: null,
  phoneConfirmedAt: null,
  bannedUntil: null,
  lastLoginAt: null,
  loginCount: 0,
}

const timeOf = (iso?: string | null): Instant => (iso ? Date.parse(iso) : 0)

/** A blanked row that could not be deleted counts as no row. It is reused if the id gets a new account. */
export const rowOf = (state: State): Row | undefined =>
  state.rowVersion && !state.isBlanked ? state : undefined

/** A row with no scope belongs to whichever project reports its user first. */
export const isOtherProjects = (state: State, { scope }: Pick<Fact, 'scope'>): boolean =>
  (state.scope ?? scope) !== scope

export function decide(state: State, fact: UserSnapshot, policy: Policy): Decision {
  const staysDeleted = state.deletedAt !== null && fact.lifts !== state.deletedAt
  if (staysDeleted || isOtherProjects(state, fact) || isAboutEarlierAccount(state, fact))
    return { events: [] }

  const row = rowOf(state)
  const { changes, times } = merge(state, fact, policy)
  const login = loginOf(state, fact)
  const next: State = {
    ...state,
    ...(!row && newRow),
    ...changes,
    ...times,
    ...login,
    isBlanked: false,
    deletedAt: null,
    recreatedAt: recreationOf(state, fact) ?? state.recreatedAt,
  }
  if ('banAt' in times) next.accountBan = next.bannedUntil
  if ('email' in changes) next.emailReportedAt = row && fact.source !== 'auth' ? fact.at : null

  const events = describe(state, next, changes)
  if (login && fact.session)
    events.push({ type: 'session.started', data: { sessionId: fact.session.token.sessionId } })

  const cut = unprovenSessionsEnd(state, changes)
  if (cut) Object.assign(next, { sessionsEndedAt: cut, sparedSessionId: null })
  if (cut && next.loginCount > 0) events.push({ type: 'sessions.ended' })

  return {
    next,
    // Removing a tombstone writes the row too, because the row's lock keeps out the next step of an erasure.
    changesRow: !row || !isEmpty(changes) || login !== undefined || state.deletedAt !== null,
    endsBan:
      changes.bannedUntil === null ||
      (changes.bannedUntil !== undefined && timeOf(row?.bannedUntil) <= fact.at),
    events,
  }
}

function isAboutEarlierAccount({ recreatedAt }: State, { source, at }: UserSnapshot): boolean {
  return (
    recreatedAt !== null &&
    source !== 'auth' &&
    at < (source === 'token' ? wholeSecond(recreatedAt) : recreatedAt)
  )
}

/**
 * When the user was created again after a deletion. A deletion that erased nothing is simply undone, and
 * their tokens work again.
 */
function recreationOf(
  state: State,
  { at, createdAt = 0, reportedDeletedAt }: UserSnapshot,
): Instant | undefined {
  const deletedAt = state.deletedAt ?? reportedDeletedAt
  if (deletedAt === undefined) return undefined
  if (createdAt > deletedAt && createdAt < at + DAY) return createdAt
  return state.deletedAt !== null && !rowOf(state) ? deletedAt + 1 : undefined
}

/** The ordering rule: an older fact never overwrites a newer one, and a tie goes to the later arrival. */
function merge(
  state: State,
  fact: UserSnapshot,
  policy: Policy,
): { changes: Partial<Row>; times: Partial<State> } {
  const row = rowOf(state)
  const values: Partial<Row> = { scope: fact.scope }
  const times: Partial<State> = {}

  for (const [part, time] of parts) {
    if (!fact[part] || (row && fact.at < (state[time] ?? 0))) continue
    Object.assign(values, fact[part])
    times[time] = fact.at
  }
  const isNewest = 'contactAt' in times
  Object.assign(values, takeProfile(state, row, fact, isNewest))
  if (isNewest && policy.profileFromMetadata === 'follow') Object.assign(values, followProfile(row, fact))
  return { changes: changedFields(row, values), times }
}

/**
 * The first token of a session counts as a login, unless the session is an old, idle one whose record was
 * purged.
 */
function loginOf(
  state: State,
  { session }: UserSnapshot,
): Pick<Row, 'loginCount' | 'lastLoginAt'> | undefined {
  if (!session || state.sessionEnded !== null) return undefined
  const row = rowOf(state)
  const [lastLogin, { signedInAt }] = [timeOf(row?.lastLoginAt), session.token]
  if (signedInAt <= Math.min(lastLogin, session.visit.at.getTime() - IDLE_SESSION_LIFE)) return undefined
  return {
    loginCount: (row?.loginCount ?? 0) + 1,
    lastLoginAt: new Date(Math.max(lastLogin, signedInAt)).toISOString(),
  }
}

/** Auth adds an email and confirms it in two updates of one transaction, and a token or webhook may show only the first. */
const SAME_TRANSACTION = 2 * SECOND

/**
 * A session that began while the account's email was unconfirmed may be a stranger's, who could now read the
 * owner's records. Returns the time before which sessions must end, if there is one.
 */
function unprovenSessionsEnd(state: State, changes: Partial<Row>): Instant | undefined {
  const confirmedAt = timeOf(changes.emailConfirmedAt)
  const heldUnconfirmed =
    rowOf(state)?.email &&
    !state.emailConfirmedAt &&
    state.confirmationsAt !== null &&
    !('email' in changes) &&
    confirmedAt > (state.emailReportedAt ?? 0) + SAME_TRANSACTION
  const cut = heldUnconfirmed ? wholeSecond(confirmedAt) : 0
  return cut > (state.sessionsEndedAt ?? 0) ? cut : undefined
}

function describe(state: State, next: State, changes: Partial<Row>): NewEvent[] {
  const { bannedUntil, authName: _, nameSettled: __, authAvatar: ___, ...others } = changes
  const before = rowOf(state)
  const events: NewEvent[] = []
  if (!before) events.push({ type: 'user.created' })
  else if (!isEmpty(others)) events.push({ type: 'user.updated', data: { fields: Object.keys(others) } })

  // `recordBan` has written the event for a user whom we knew already.
  if (bannedUntil && state.contactAt === null)
    events.push({ type: 'user.banned', data: { until: bannedUntil } })
  const hasBan = ({ bannedUntil, accountBan }: State) => Boolean(bannedUntil ?? accountBan)
  if (before && hasBan(state) && !hasBan(next)) events.push({ type: 'user.unbanned' })
  return events
}
