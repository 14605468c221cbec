import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import { Problem } from '../../base/errors.ts'
import { describeError } from '../../base/log.ts'
import { isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { pickMetadata } from '../../base/supabase/synced-metadata.ts'
import { SECOND, wholeSecond } from '../../base/time.ts'
import { inLine } from '../../base/waiting-room.ts'
import { isShownOnlyByOthers } from '../access/identity.ts'
import { doubtsMetadata } from '../access/metadata.ts'
import { Outdated, untilStored } from '../access/outdated.ts'
import type { PendingKind } from '../access/tables.ts'
import { linkRecords } from '../link/link.ts'
import { saveRefresh } from '../sessions/refresh.ts'
import { queueRetry } from '../sync/pending.ts'
import { storeFact } from '../sync/store.ts'
import { needsProof, provenEmail, syncCaller } from '../sync/sync-user.ts'
import { decide, isOnlyRefresh, isOtherProjects } from '../users/rules.ts'
import { readState, type State } from '../users/state.ts'
import { type Arrival, factOf, metadataInToken, visitOf } from './arrival.ts'
import { checkAccess } from './check-access.ts'

const TIME_FOR_LINKS = 200
const ASK_AGAIN_AFTER = 30 * SECOND
/** Asking Auth has turns of its own, so that no write waits for an Auth that hangs. */
const WAIT_FOR_TURN = { ask: 2.5 * SECOND, write: 5 * SECOND }
/** Of one user's requests, so that they cannot fill the waiting room. */
const MAX_WAITING = 500

class MissedTurn extends Problem {
  constructor() {
    super('database_unavailable', { reason: 'Other requests of the same user took too long' })
  }
}

const keyOf = ({ scope, token }: Arrival) => ({ scope, id: token.userId })
const read = ({ services, scope, token }: Arrival) => readState(services.db, scope, token)
const mayAsk = ({ services, token }: Arrival) => services.now() >= token.askAgainAt

function backOff({ services, token }: Arrival): void {
  token.askAgainAt = services.now() + ASK_AGAIN_AFTER
}

/** Stores whatever is new in the token, and returns the user's state after that. It throws if they are refused. */
export function catchUp(arrival: Arrival, known: State): Promise<State> {
  async function attempt(state: State): Promise<State> {
    if (mayBeBack(arrival, state)) state = await inTurn(arrival, 'ask', state, askAboutTombstone)
    await checkState(arrival, state)
    if (hasQuestion(arrival, state)) {
      state = await askAndLinkInTurn(arrival, state)
      if (!isNewToken(arrival, state)) return state
    }
    if (isNewToken(arrival, state))
      state = (await refresh(arrival, state)) ?? (await inTurn(arrival, 'write', state, storeToken))
    // The token may have brought the row, or another email for which a record waits.
    return hasLinkWork(arrival, state) ? askAndLinkInTurn(arrival, state) : state
  }
  return untilStored(() => read(arrival), attempt, known)
}

/** Auth issues no token for a deleted user, so a later token means that they were restored or created again. */
function mayBeBack({ services, scope, token }: Arrival, state: State): boolean {
  if (token.issuedAt < wholeSecond(state.account.deletedAt ?? Infinity)) return false
  return !state.session?.isEnded && !isOtherProjects(state, { scope }) && services.now() >= token.askIfBackAt
}

function isNewToken(arrival: Arrival, { account, row, session }: State): boolean {
  const { services, scope, token } = arrival
  if (!row?.scope || row.deletedAt || account.shownBy.length === 0) return true
  if ((session?.newestTokenAt ?? -1) < token.issuedAt) return true
  // A session can get two tokens within one second, and only their contents tell them apart.
  if (token.isStored || token.issuedAt < (account.contactAt ?? 0)) return false
  const metadata = pickMetadata(services.config[scope]?.metadataKeys, metadataInToken(arrival))
  const isSameContact = row.email === token.email && row.phone === token.phone
  return !isSameContact || !isEmpty(changedFields(account.metadata ?? {}, metadata))
}

function hasQuestion(arrival: Arrival, state: State): boolean {
  const { services, scope } = arrival
  if (!mayAsk(arrival)) return false
  if (needsProof(services, state)) return true
  if (!isNewToken(arrival, state)) return false
  // An erasure revokes the invitations to a business user's email only if it was confirmed, which no token says.
  if (scope === 'business' && state.account.confirmationsAt === null) return true
  const { url, metadataKeys } = services.project(scope).config
  if (isShownOnlyByOthers(state.account, url)) return true
  return metadataKeys.length > 0 && doubtsMetadata(state.account, factOf(arrival), metadataKeys)
}

function hasLinkWork(arrival: Arrival, { isRecordWaiting, isNameWaiting }: State): boolean {
  const mayLink = isRecordWaiting && arrival.services.config.linkPolicy !== 'never'
  return (mayLink || isNameWaiting) && mayAsk(arrival)
}

/**
 * One request of a user at a time, so that a burst asks Auth once, and a slow trigger takes one connection. A
 * sign-in then waits in line with other users', where newcomers have their own. A session that we know does not.
 */
function inTurn(
  arrival: Arrival,
  kind: keyof typeof WAIT_FOR_TURN,
  state: State,
  work: (arrival: Arrival, state: State) => Promise<State>,
): Promise<State> {
  const { services, scope, token } = arrival
  const { oneAtATime } = services.semaphores
  const key = `${kind} ${scope} ${token.userId}`
  const [ahead, wasStored] = [oneAtATime.count(key), token.isStored]
  if (ahead > MAX_WAITING) return Promise.reject(new MissedTurn())

  async function turn(hasWaited: boolean): Promise<State> {
    // Another request has done the work, so those that waited with it can all read again at once.
    if (token.isStored !== wasStored) throw new Outdated()
    return work(arrival, ahead > 0 || hasWaited ? await read(arrival) : state)
  }
  const line = `${kind} ${scope} ${state.row ? 'returning' : 'new'}`
  const queue = () => (state.session ? turn(false) : inLine(services.db, line, turn))
  return services.waitingRoom.stay(() =>
    oneAtATime.run(key, queue, { patience: WAIT_FOR_TURN[kind], refusal: () => new MissedTurn() }),
  )
}

/** Each write is followed by a read, so that we go on from the row as the app's triggers have left it. */
const readAgain = async (arrival: Arrival) => checkState(arrival, await read(arrival))

async function checkState(arrival: Arrival, state: State): Promise<State> {
  // The tombstone may be an earlier user's, which the next attempt finds out.
  if (mayBeBack(arrival, state)) throw new Outdated()
  await checkAccess(arrival, state)
  return state
}

/** Returns nothing if the token changes more than its session. */
async function refresh(arrival: Arrival, state: State): Promise<State | undefined> {
  const { services, scope, token } = arrival
  const fact = factOf(arrival)
  if (!isOnlyRefresh(state, decide(state, fact, services))) return undefined
  const { account } = state
  const version = await saveRefresh(services.db, scope, { ...fact, version: account.version })
  if (!version) throw new Outdated()
  token.isStored = true
  return { ...state, account: { ...account, version } }
}

async function storeToken(arrival: Arrival, state: State): Promise<State> {
  const { services, token } = arrival
  await checkState(arrival, state)
  if (!isNewToken(arrival, state)) return state
  await storeFact(services, factOf(arrival), { type: 'user', id: token.userId }, state)
  token.isStored = true
  return readAgain(arrival)
}

async function askAboutTombstone(arrival: Arrival, known: State): Promise<State> {
  const { services, token } = arrival
  if (!mayBeBack(arrival, known)) return known
  await syncCaller(services, keyOf(arrival), { known }).catch((error) => {
    // A 401 would sign out a user who is back. But a token from the second of the deletion is most likely from before it.
    if (isAuthTrouble(error) && token.issuedAt <= (known.account.deletedAt ?? 0))
      services.log.warn('could not ask Auth about a user', describeError(error))
    else if (error.code !== 'user_deleted') throw error
    token.askIfBackAt = services.now() + ASK_AGAIN_AFTER
  })
  return read(arrival)
}

/** Neither a question nor a link fails the request. The request that holds the turn does the work, or queues it. */
function askAndLinkInTurn(arrival: Arrival, state: State): Promise<State> {
  return inTurn(arrival, 'ask', state, askAndLink).catch((error) => {
    if (!(error instanceof MissedTurn)) throw error
    backOff(arrival)
    return readAgain(arrival)
  })
}

async function askAndLink(arrival: Arrival, state: State): Promise<State> {
  const { services, token } = arrival
  await checkState(arrival, state)
  const leaveToChores = (kind: PendingKind) => async (error: unknown) => {
    backOff(arrival)
    if (error instanceof Problem && error.code === 'user_deleted') throw error
    await queueRetry(services, keyOf(arrival), kind, error).catch(() => {})
    return null
  }

  let email: string | null = null
  if (hasQuestion(arrival, state)) {
    const request = { known: state, visit: isNewToken(arrival, state) ? visitOf(arrival) : undefined }
    if (!needsProof(services, state))
      await syncCaller(services, keyOf(arrival), request).catch(leaveToChores('update'))
    else email = await provenEmail(services, keyOf(arrival), request).catch(leaveToChores('link'))
    state = await readAgain(arrival)
  }
  if (!hasLinkWork(arrival, state)) return state
  const linked = await linkRecords(services, token.userId, state, email, TIME_FOR_LINKS).catch(
    leaveToChores('link'),
  )
  if (!linked?.isDone) backOff(arrival)
  return linked?.isTried === false ? state : readAgain(arrival)
}
