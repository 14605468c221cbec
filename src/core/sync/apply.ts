import { isObstacle } from '../../base/db/failures.ts'
import { eraseUser } from '../erase/erase.ts'
import type { Actor, EventType } from '../events/types.ts'
import type { Services } from '../services.ts'
import { recordBan, recordDeletion } from './access.ts'
import type { Fact, UserSnapshot } from './fact.ts'
import type { Outcome } from './outcome.ts'
import { queueRetry } from './pending.ts'
import { rowOf } from './rules.ts'
import { readState, type State } from './state.ts'
import { RowBusy, updateRow } from './update-row.ts'

interface ApplyOptions {
  /** The user's state, if the caller has just read it. */
  known?: State
  /** Until when a large erasure may go on. */
  deadline?: number
}

/**
 * Applies a fact: first to the user's access, which always succeeds, and then to their row, which the app's
 * tables may block. A deletion passed here erases the user, so it must come from Auth's own answer.
 */
export async function applyFact(
  services: Services,
  fact: Fact,
  actor: Actor,
  { known, deadline }: ApplyOptions = {},
): Promise<Outcome> {
  if (fact.kind === 'deleted') {
    await recordDeletion(services.db, fact, { isConfirmed: true })
    return eraseUser(services, fact, actor, deadline)
  }
  const until = fact.ban?.bannedUntil
  const banned: EventType[] =
    until && (await recordBan(services.db, fact, until, actor)) ? ['user.banned'] : []
  try {
    const outcome = await updateRow(services, fact, actor, until ? undefined : known)
    return { ...outcome, events: [...banned, ...outcome.events] }
  } catch (error) {
    if (!(until || isObstacle(error) || error instanceof RowBusy)) throw error
    const cause = await queueRetry(services, fact, 'update', error)
    // Try to write the ban alone: the previous release reads bans from the row, and the database may have
    // refused only another value.
    const rest = isObstacle(error) ? await updateBanAlone(services, fact, actor).catch(() => []) : []
    return { events: [...banned, ...rest], obstacle: { cause, error } }
  }
}

async function updateBanAlone(services: Services, fact: UserSnapshot, actor: Actor): Promise<EventType[]> {
  const state = await readState(services.db, fact.scope, { userId: fact.id })
  const ban = { ...fact, contact: undefined, confirmations: undefined, name: undefined }
  return rowOf(state) ? (await updateRow(services, ban, actor, state)).events : []
}
