import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import { describeError } from '../../base/log.ts'
import { isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { pickMetadata } from '../../base/supabase/synced-metadata.ts'
import { SECOND, wholeSecond } from '../../base/time.ts'
import { Outdated, untilStored } from '../access/outdated.ts'
import { linkRecords } from '../link/link.ts'
import { saveRefresh } from '../sessions/refresh.ts'
import { syncWithAuth } from '../sync/ask-auth.ts'
import { queueRetry } from '../sync/pending.ts'
import { needsProof, provenEmail } from '../sync/proven-email.ts'
import { RowBusy, storeFact } from '../sync/store.ts'
import { decide, isOnlyRefresh } from '../users/rules.ts'
import { type Row, readState, type State } from '../users/state.ts'
import { type Arrival, factOf, metadataInToken, visitOf } from './arrival.ts'
import { checkAccess } from './check-access.ts'

const TIME_FOR_LINKS = 200
const ASK_AGAIN_AFTER = 30 * SECOND
const IN_TURN = { patience: 5 * SECOND, refusal: () => new RowBusy() }

const read = ({ services, scope, token }: Arrival) => readState(services.db, scope, token)
const mayAsk = ({ services, token }: Arrival) => services.now() >= token.askAgainAt

function backOff({ services, token }: Arrival): void {
  token.askAgainAt = services.now() + ASK_AGAIN_AFTER
}

/** Auth issues no token for a deleted user, so a later token means that they were restored or created again. */
function mayBeBack(arrival: Arrival, { account, session }: State): boolean {
  const isLater = account.deletedAt !== null && arrival.token.issuedAt >= wholeSecond(account.deletedAt)
  return isLater && !session?.isEnded && mayAsk(arrival)
}

function isNewToken(arrival: Arrival, { account, row, session }: State): boolean {
  const { services, scope, token } = arrival
  if (!row?.scope || (session?.newestTokenAt ?? -1) < token.issuedAt) return true
  // A session can get two tokens within one second, and only their contents tell them apart.
  if (token.isStored || token.issuedAt < (account.contactAt ?? 0)) return false
  const metadata = pickMetadata(services.config[scope]?.metadataKeys, metadataInToken(arrival))
  return !isEmpty(changedFields<Row>(row, { email: token.email, phone: token.phone, ...metadata }))
}

function hasLinkWork(arrival: Arrival, { isRecordWaiting, isNameWaiting }: State): boolean {
  const mayLink = isRecordWaiting && arrival.services.config.linkPolicy !== 'never'
  return (mayLink || isNameWaiting) && mayAsk(arrival)
}

/** Stores whatever is new in the token, and returns the user's state after that. It throws if they are refused. */
export function catchUp(arrival: Arrival, known: State): Promise<State> {
  async function attempt(state: State): Promise<State> {
    if (mayBeBack(arrival, state)) return syncInTurn(arrival, state)
    await checkAccess(arrival, state)
    if (hasLinkWork(arrival, state)) return syncInTurn(arrival, state)
    if (!isNewToken(arrival, state)) return state
    return (await refresh(arrival, state)) ?? syncInTurn(arrival, state)
  }
  return untilStored(() => read(arrival), attempt, known)
}

/** Returns nothing if the token changes more than its session. */
async function refresh(arrival: Arrival, state: State): Promise<State | undefined> {
  const { services, scope, token } = arrival
  const fact = factOf(arrival)
  if (!isOnlyRefresh(state, decide(state, fact, services.config))) return undefined
  const { account } = state
  const version = await saveRefresh(services.db, scope, {
    id: fact.id,
    version: account.version,
    visit: fact.visit,
  })
  if (!version) throw new Outdated()
  token.isStored = true
  return { ...state, account: { ...account, version } }
}

/** One request of a user at a time, so that a burst asks Auth once, and a slow trigger takes one connection. */
function syncInTurn(arrival: Arrival, state: State): Promise<State> {
  const { services, scope, token } = arrival
  const { oneAtATime } = services.semaphores
  const key = `guard ${scope} ${token.userId}`
  const [waits, wasStored] = [oneAtATime.count(key) > 0, token.isStored]

  async function inTurn(): Promise<State> {
    // Another request has done the work, so those that waited with it can all read again at once.
    if (token.isStored !== wasStored) throw new Outdated()
    return sync(arrival, waits ? await read(arrival) : state)
  }
  return oneAtATime.run(key, inTurn, IN_TURN)
}

/** Each write is followed by a read, so that we go on from the row as the app's triggers have left it. */
async function sync(arrival: Arrival, state: State): Promise<State> {
  const { services, token } = arrival
  async function readAgain(): Promise<void> {
    state = await read(arrival)
    await checkAccess(arrival, state)
  }

  if (mayBeBack(arrival, state)) await askAboutTombstone(arrival, state).then(readAgain)
  else await checkAccess(arrival, state)

  const asks = needsProof(services, state) && mayAsk(arrival)
  const email = asks ? await askForProof(arrival, state) : null
  if (asks) await readAgain()

  if (isNewToken(arrival, state))
    await storeFact(services, factOf(arrival), { type: 'user', id: token.userId }, state).then(readAgain)
  token.isStored = true
  // The token has brought another email, for which a record waits.
  if (!asks && needsProof(services, state) && mayAsk(arrival)) return sync(arrival, state)

  if (hasLinkWork(arrival, state) && (await link(arrival, state, email))) await readAgain()
  return state
}

async function askAboutTombstone(arrival: Arrival, known: State): Promise<void> {
  const { services, scope, token } = arrival
  try {
    const { fact, obstacle } = await syncWithAuth(
      services,
      { scope, id: token.userId },
      { type: 'system' },
      { known },
    )
    // A 401 would sign out a user who has been restored.
    if (obstacle) throw obstacle.error
    if (fact.kind === 'deleted') backOff(arrival)
  } catch (error) {
    // A token from the second of the deletion is most likely from before it.
    if (token.issuedAt > (known.account.deletedAt ?? 0) || !isAuthTrouble(error)) throw error
    services.log.warn('could not ask Auth about a user', describeError(error))
    backOff(arrival)
  }
}

/** A new token is stored together with Auth's answer. */
function askForProof(arrival: Arrival, known: State): Promise<string | null> {
  const { services, scope, token } = arrival
  const visit = isNewToken(arrival, known) ? visitOf(arrival) : undefined
  return provenEmail(services, { scope, id: token.userId }, { known, visit }).catch((error) =>
    leaveToChores(arrival, error).then(() => null),
  )
}

/** Returns whether it may have changed anything. */
async function link(arrival: Arrival, state: State, email: string | null): Promise<boolean> {
  const { services, token } = arrival
  try {
    const { isTried, isDone } = await linkRecords(services, token.userId, state, email, TIME_FOR_LINKS)
    if (!isDone) backOff(arrival)
    return isTried
  } catch (error) {
    await leaveToChores(arrival, error)
    return true
  }
}

/** A link that fails or is large never fails the request. */
async function leaveToChores(arrival: Arrival, error: unknown): Promise<void> {
  backOff(arrival)
  await queueRetry(arrival.services, { scope: 'client', id: arrival.token.userId }, 'link', error).catch(
    () => {},
  )
}
