import type { Config } from '../../base/config.ts'
import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import { DAY, type Instant, wholeSecond } from '../../base/time.ts'
import type { NewEvent } from '../events/types.ts'
import type { Deletion, Fact, Sighting } from './fact.ts'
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
  /** A reason belongs to one ban. It goes when that ban is lifted, or has run out before the next. */
  endsBan?: boolean
  erases?: boolean
  events: NewEvent[]
  /** Only a fresh read from Auth can show whether the fact should have counted for more. */
  needsRead?: boolean
}

const parts = [
  ['contact', 'contactAt'],
  ['providers', 'providersAt'],
  ['standing', 'standingAt'],
] as const

const blankRow = {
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

/** A blanked row whose removal is still blocked serves a new account, and is otherwise as good as none. */
const rowOf = (state: State): Row | undefined => (state.rowVersion && !state.isBlanked ? state : undefined)

/** A row with no scope belongs to whichever project speaks of it first. */
export const isOtherProjects = (state: State, { scope }: Pick<Fact, 'scope'>): boolean =>
  (state.scope ?? scope) !== scope

export function decide(state: State, fact: Fact, policy: Policy): Decision {
  const isToken = fact.kind === 'seen' && fact.source === 'token'
  const { recreatedAt } = state
  if (recreatedAt !== null && fact.at < (isToken ? wholeSecond(recreatedAt) : recreatedAt)) {
    // It is about the earlier account. But the dashboard dates a deletion by the last update, which may be long ago.
    return { events: [], needsRead: fact.kind === 'deleted' }
  }
  return fact.kind === 'deleted' ? decideDeletion(state, fact) : decideSighting(state, fact, policy)
}

function decideDeletion(state: State, fact: Deletion): Decision {
  // Every deletion moves the tombstone, so that a read which began before this one cannot lift it.
  const deletedAt = Math.max(fact.at, (state.deletedAt ?? 0) + 1)
  const erases = rowOf(state) !== undefined && !isOtherProjects(state, fact)
  return {
    next: { ...state, deletedAt, contactAt: null, providersAt: null, standingAt: null },
    erases,
    events: erases ? [{ type: 'user.deleted' }] : [],
  }
}

function decideSighting(state: State, fact: Sighting, policy: Policy): Decision {
  const { deletedAt } = state
  const createdAt = fact.createdAt ?? 0
  if (deletedAt !== null && fact.lifts !== deletedAt) {
    return { events: [], needsRead: createdAt > deletedAt || fact.source !== 'webhook' }
  }
  if (isOtherProjects(state, fact)) return { events: [] }

  const row = rowOf(state)
  // A listing writes nothing for a row that is right, so one time for the scope outranks what came before it.
  const isLate =
    (fact.source === 'token' || fact.source === 'webhook') &&
    state.standingAt !== null &&
    fact.at < (state.listedAt ?? 0)
  const merged = merge(state, fact, policy)
  const { changes, times } = isLate ? { changes: {} as Partial<Row>, times: {} } : merged
  const login = loginOf(state, fact)

  const next: State = {
    ...state,
    ...(!row && blankRow),
    ...changes,
    ...times,
    ...login,
    isBlanked: false,
    deletedAt: null,
  }
  if (deletedAt !== null) next.recreatedAt = createdAt > deletedAt ? createdAt : deletedAt + 1
  const events = describe(row, changes)
  if (login && fact.session)
    events.push({ type: 'session.started', data: { sessionId: fact.session.token.sessionId } })

  const cut = unprovenSessionsEnd(state, changes)
  if (cut) Object.assign(next, { sessionsEndedAt: cut, sparedSessionId: null })
  if (cut && next.loginCount > 0) events.push({ type: 'sessions.ended' })

  return {
    next,
    changesRow: !row || !isEmpty(changes) || login !== undefined,
    endsBan:
      changes.bannedUntil === null ||
      (changes.bannedUntil !== undefined && timeOf(row?.bannedUntil) <= fact.at),
    events,
    needsRead:
      fact.source === 'webhook' && ((isLate && !isEmpty(merged.changes)) || mayHaveLostBan(next, fact)),
  }
}

/** The ordering rule: an older fact never overwrites a newer one, and a tie goes to the later arrival. */
function merge(
  state: State,
  fact: Sighting,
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

/** The first token of a session counts as a login, unless it is that of an idle one whose record was purged. */
function loginOf(state: State, { session }: Sighting): Pick<Row, 'loginCount' | 'lastLoginAt'> | undefined {
  if (!session || state.sessionEnded !== null) return undefined
  const row = rowOf(state)
  const [lastLogin, { signedInAt }] = [timeOf(row?.lastLoginAt), session.token]
  if (signedInAt <= Math.min(lastLogin, session.visit.at.getTime() - IDLE_SESSION_LIFE)) return undefined
  return {
    loginCount: (row?.loginCount ?? 0) + 1,
    lastLoginAt: new Date(Math.max(lastLogin, signedInAt)).toISOString(),
  }
}

/**
 * A session that began while the account held its address unconfirmed may be a stranger's, who would
 * now read the owner's records. Gives the moment before which sessions must end, if there is one.
 */
function unprovenSessionsEnd(state: State, changes: Partial<Row>): Instant | undefined {
  const heldUnconfirmed =
    rowOf(state)?.email && !state.emailConfirmedAt && state.standingAt !== null && !('email' in changes)
  const cut = heldUnconfirmed ? wholeSecond(timeOf(changes.emailConfirmedAt)) : 0
  return cut > (state.sessionsEndedAt ?? 0) ? cut : undefined
}

/** A webhook is stamped before its commit, so a read that began in between outranks it without having seen its ban. */
function mayHaveLostBan(merged: State, fact: Sighting): boolean {
  return timeOf(fact.standing?.bannedUntil) > Math.max(timeOf(merged.bannedUntil), merged.standingAt ?? 0)
}

function describe(before: Row | undefined, changes: Partial<Row>): NewEvent[] {
  const { bannedUntil, authName: _, nameSettled: __, authAvatar: ___, ...others } = changes
  const events: NewEvent[] = []
  if (!before) events.push({ type: 'user.created' })
  else if (!isEmpty(others)) events.push({ type: 'user.updated', data: { fields: Object.keys(others) } })

  if (bannedUntil) events.push({ type: 'user.banned', data: { until: bannedUntil } })
  else if (before && bannedUntil === null) events.push({ type: 'user.unbanned' })
  return events
}
