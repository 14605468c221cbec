import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Problem } from '../../base/errors.ts'
import { AuthFailure, isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { SECOND } from '../../base/time.ts'
import { inLine } from '../../base/waiting-room.ts'
import { type Account, readAccount } from '../access/account.ts'
import { withBan } from '../access/ban.ts'
import { recordUnconfirmedDeletion } from '../access/end-access.ts'
import { isShownOnlyByOthers } from '../access/identity.ts'
import { doubtsMetadata } from '../access/metadata.ts'
import { untilStored } from '../access/outdated.ts'
import type { Actor } from '../events/types.ts'
import type { AuthValues, Fact, UserSnapshot } from '../projects/fact.ts'
import { isOnRecord } from '../projects/own-project.ts'
import type { Services } from '../services.ts'
import { applyFact, type Known } from '../sync/apply.ts'
import { type Answer, askAuth } from '../sync/ask-auth.ts'
import { applyDeletion } from '../sync/delete.ts'
import { type Outcome, queueRetry } from '../sync/pending.ts'
import { isConfirmedIn } from '../users/confirmation-rules.ts'
import { copyValues, isOtherProjects } from '../users/rules.ts'
import { readState, type State } from '../users/state.ts'

// A webhook may be late, or come from a copy of the project. So it only tells us that something may have changed.

/** With the call to Auth that follows, this fits in the ten seconds that the outbox waits for its answer. */
const WAIT_TO_ASK = 5 * SECOND

export interface ChangeOutcome extends Outcome {
  /** Auth shows that the change never happened in this project. */
  isContradicted?: boolean
}

/** The values that are taken from a webhook only if Auth cannot be reached. */
function checkedValues({ contact, confirmations, ban }: UserSnapshot): Partial<AuthValues> {
  return { email: contact?.email, phone: contact?.phone, ...confirmations, ...ban }
}

const isBan = (change: Fact): boolean => change.kind === 'seen' && Boolean(change.ban?.bannedUntil)

/**
 * Applies a webhook's change to a user. Before it deletes them or changes their email, phone, confirmations,
 * ban or metadata, it asks Auth and applies Auth's answer instead.
 */
export function applyChange(services: Services, change: Fact, actor: Actor): Promise<ChangeOutcome> {
  const { db, semaphores } = services
  const { scope, id } = change
  // A deletion or a ban must wait neither for a read of the app's tables, nor for the user's other webhooks.
  const endsAccess = change.kind === 'deleted' || isBan(change)
  const read = async (): Promise<Known> =>
    endsAccess ? { account: await readAccount(db, scope, id) } : readState(db, scope, { userId: id })

  const apply = () => untilStored(read, (known) => check(services, change, actor, known))
  // A user's webhooks come in bursts. Side by side, all but one would be outdated and ask Auth again.
  const inTurn = (kind: string, work: typeof apply) =>
    semaphores.oneAtATime.run(`${kind} ${scope} ${id}`, work, { patience: SECOND })
  return endsAccess
    ? inTurn('access', apply)
    : services.waitingRoom.stay(() => inTurn('webhook', () => inLine(db, scope, apply)))
}

function isHarmless({ project }: Services, state: State, change: UserSnapshot): boolean {
  const [{ account, row }, { url, metadataKeys }] = [state, project(change.scope).config]
  if (account.deletedAt !== null || account.bannedUntil) return false
  if (isOtherProjects(state, change)) return true
  if (isShownOnlyByOthers(account, url) || doubtsMetadata(account, change, metadataKeys)) return false
  return row
    ? isEmpty(copyValues(state, checkedValues(change)).changes)
    : !isConfirmedIn(change.confirmations)
}

async function check(services: Services, change: Fact, actor: Actor, known: Known): Promise<ChangeOutcome> {
  const { account } = known
  if (change.kind === 'seen') {
    if (change.at <= (account.deletedAt ?? -1)) return { events: [] }
    if ('row' in known && isHarmless(services, known, change))
      return applyFact(services, change, actor, known)
  }

  let answer: Answer
  try {
    answer = await askWithinLimit(services, change)
  } catch (error) {
    if (!isAuthTrouble(error)) throw error
    return applyUnconfirmed(services, change, actor, known, error)
  }
  const { fact } = answer
  if (fact.kind === 'deleted') {
    // The answer may be from the wrong project, which lacks some or all of our users.
    const project = services.project(change.scope)
    if (change.kind === 'seen' && (!isOnRecord(project) || isShownOnlyByOthers(account, project.config.url)))
      return applyFact(services, change, actor, known)
    // No project has shown the user of the app's own row, and this webhook is a copy's.
    if (change.kind === 'seen' && 'row' in known && known.row && account.shownBy.length === 0)
      return { events: [], isContradicted: true }
    return applyDeletion(services, datedBy(change, fact), actor, account)
  }
  const agrees = change.kind === 'seen' && isEmpty(changedFields(checkedValues(fact), checkedValues(change)))
  const outcome = await applyFact(services, { ...datedBy(change, fact), webhook: change }, actor, known)
  return {
    ...outcome,
    isContradicted: !agrees && outcome.events.length === 0 && !isLate(change, answer, account),
  }
}

/** Auth dates its answer in whole seconds. A webhook from within that second gives a more exact time. */
function datedBy<F extends Fact>({ at }: Fact, fact: F): F {
  return at > fact.at && at < fact.at + SECOND ? { ...fact, at } : fact
}

function askWithinLimit(services: Services, change: Fact): Promise<Answer> {
  const { semaphores, project } = services
  return (isBan(change) ? semaphores.banChecks : semaphores.webhookChecks).run(
    change.scope,
    () => askAuth(services, change),
    { patience: WAIT_TO_ASK, refusal: () => new AuthFailure(project(change.scope).config) },
  )
}

/**
 * While Auth is unavailable, applies only the part of a webhook that can be undone. The chores ask Auth
 * later.
 */
async function applyUnconfirmed(
  services: Services,
  change: Fact,
  actor: Actor,
  known: Known,
  failure: Problem,
): Promise<Outcome> {
  if (change.kind === 'deleted') {
    await recordUnconfirmedDeletion(services.db, change)
    await queueRetry(services, change, 'erase', failure)
    return { events: [] }
  }
  // Only Auth can remove a tombstone, or show that a ban which looks out of date is current. Fail, so that
  // the sender retries.
  if (known.account.deletedAt !== null || (isBan(change) && !withBan(known.account, change))) throw failure
  const outcome = await applyFact(services, change, actor, known)
  if (!outcome.obstacle) await queueRetry(services, change, 'update', failure)
  return outcome
}

/** A late webhook differs from Auth's answer too, but then Auth shows that the user has changed since. */
function isLate(change: Fact, { record }: Answer, before: Account): boolean {
  if (change.kind === 'deleted') return before.deletedAt !== null || (record?.created_at ?? 0) > change.at
  return change.at < Math.max(record?.updated_at ?? 0, before.banAt ?? 0)
}
