import { isLockTimeout, isObstacle, Obstacle } from '../../base/db/failures.ts'
import { Problem } from '../../base/errors.ts'
import { toProblem } from '../../base/http/problem-response.ts'
import { MICROSECOND, SECOND } from '../../base/time.ts'
import { type Account, isSameRevision, readAccount } from '../access/account.ts'
import { recordRestrictions } from '../access/end-access.ts'
import { successionOf } from '../access/identity.ts'
import { Outdated, untilStored } from '../access/outdated.ts'
import type { Actor, EventType } from '../events/types.ts'
import { deletion, type UserSnapshot } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import { liveRow } from '../users/rules.ts'
import { readState, type State } from '../users/state.ts'
import { applyDeletion } from './delete.ts'
import { type Outcome, queueRetry } from './pending.ts'
import { RowBusy, storeFact } from './store.ts'

/** What was read of a user before the fact was fetched or checked. A ban needs only the account. */
export type Known = Pick<State, 'account'> | State

/**
 * Applies a fact about a user who exists. If their id was a deleted user's, they get no row until that user is
 * erased. It throws `Outdated` if the account's revision has moved since `known` was read.
 */
export async function applyFact(
  services: Services,
  fact: UserSnapshot,
  actor: Actor,
  known: Known,
  deadline?: number,
): Promise<Outcome> {
  const { account } = known
  const createdAt = successionOf(account, fact, services.project(fact.scope).config.url)
  if (!createdAt) return applyToOwner(services, fact, actor, known)

  const at = Math.min(createdAt - 1, (account.deletedAt ?? Infinity) - MICROSECOND)
  const earlier = { ...deletion(fact, at), isSucceeded: true }
  const { events, obstacle } = await applyDeletion(services, earlier, actor, account, { deadline })
  if (obstacle) {
    const reason = `An earlier account with this id is not erased yet. ${obstacle.cause}.`
    const isPassing = toProblem(obstacle.error).status === 503
    const error = isPassing ? obstacle.error : new Problem('conflict', { detail: reason, reason })
    return { events, obstacle: { ...obstacle, error } }
  }
  const erased = await readAccount(services.db, fact.scope, fact.id)
  if (!isSameRevision(erased, { ...account, deletedAt: at })) throw new Outdated()
  const outcome = await applyToOwner(services, fact, actor, { account: erased })
  return { ...outcome, events: [...events, ...outcome.events] }
}

/** First what ends access, which nothing of the app's can block. The rest is left to the chores if the app blocks it. */
async function applyToOwner(
  services: Services,
  fact: UserSnapshot,
  actor: Actor,
  known: Known,
): Promise<Outcome> {
  const { db, project } = services
  const access = await recordRestrictions(db, fact, actor, known.account)
  const { account, events } = access ?? { account: known.account, events: [] }
  try {
    const state = 'row' in known && !access ? known : undefined
    return { events: [...events, ...(await storeAtRevision(services, fact, actor, account, state))] }
  } catch (error) {
    if (!(error instanceof RowBusy || isObstacle(error) || (access && !(error instanceof Outdated))))
      throw error
    const cause = await queueRetry(services, fact, 'update', error)
    // A trigger has skipped the row, and the account is stored.
    if (error instanceof Obstacle) return { events, obstacle: { cause, error } }
    const { kind, scope, id, at, source, ban, createdAt, metadata } = fact
    const stored = await recordRestrictions(db, fact, actor, account, project(scope).config.metadataKeys)
    events.push(...(stored?.events ?? []))
    // The app's SQL reads the ban and the plan from the row, and the database may have refused only another value.
    const storeBanWith = (appMetadata?: unknown) => {
      const part = { kind, scope, id, at, source, ban, createdAt, metadata: { appMetadata } }
      return storeAtRevision(services, part, actor, stored?.account ?? account)
    }
    if (isObstacle(error) && !isLockTimeout(error))
      events.push(...(await storeBanWith(metadata?.appMetadata).catch(() => storeBanWith().catch(() => []))))
    return { events, obstacle: { cause, error } }
  }
}

/** The user's own requests change the row but not the revision, so the fact stays good and Auth is not asked again. */
async function storeAtRevision(
  services: Services,
  fact: UserSnapshot,
  actor: Actor,
  revision: Account,
  known?: State,
): Promise<EventType[]> {
  const read = () => readState(services.db, fact.scope, { userId: fact.id, sessionId: fact.visit?.sessionId })
  const first = known ?? (await read())
  async function store(state: State): Promise<EventType[] | undefined> {
    // A token that was stored meanwhile may be newer than the fact.
    const { contactAt } = state.account
    const isOvertaken = contactAt !== first.account.contactAt && (contactAt ?? 0) > fact.at
    if (isOvertaken || !isSameRevision(state.account, revision)) return undefined
    // A part of a fact is too little for a new row.
    return fact.contact || liveRow(state) ? storeFact(services, fact, actor, state) : []
  }
  const events = await untilStored(read, store, first, SECOND)
  if (!events) throw new Outdated()
  return events
}
