import type { ProblemCode } from '../../base/errors.ts'
import { describeError } from '../../base/log.ts'
import type { Scope } from '../../base/scope.ts'
import { isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { SECOND, wholeSecond } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import { linkWaitingRecords } from '../link/link.ts'
import type { Services } from '../services.ts'
import { applyFact } from '../sync/apply.ts'
import { askAuth } from '../sync/ask-auth.ts'
import { factFromToken, type Visit } from '../sync/fact.ts'
import type { Outcome } from '../sync/outcome.ts'
import { queueRetry } from '../sync/pending.ts'
import { readState, type State } from '../sync/state.ts'
import { RowBusy, updateRow } from '../sync/update-row.ts'
import type { Token } from '../tokens/claims.ts'

const TIME_FOR_LINKS = 200
const ASK_AGAIN_AFTER = 30 * SECOND

// Keyed by the verifier's own objects, so it forgets a token when the verifier does.
const askAgainAt = new WeakMap<Token, number>()

/**
 * What must be written before a request goes on. A token issued in the same second as a deletion may be from
 * before or after it, so it only triggers a check with Auth.
 */
export type Work = 'apply' | 'link' | 'lift-tombstone' | 'check-tombstone'

export function pendingWork(
  services: Services,
  state: State,
  token: Token,
  refusal?: ProblemCode,
): Work | undefined {
  const { deletedAt } = state
  const mayAsk = () => services.now() >= (askAgainAt.get(token) ?? 0)

  // Auth issues no token for a deleted user, so a later token means that they were restored or created again.
  if (deletedAt !== null && token.issuedAt >= wholeSecond(deletedAt) && !state.sessionEnded && mayAsk()) {
    return token.issuedAt > deletedAt ? 'lift-tombstone' : 'check-tombstone'
  }
  if (refusal) return undefined
  if (!state.scope || (state.newestTokenAt ?? -1) < token.issuedAt) return 'apply'
  // A session can get two tokens within one second, and only their contents tell them apart.
  const differs = state.email !== token.email || state.phone !== token.phone
  if (differs && token.issuedAt >= (state.contactAt ?? 0) && !token.isApplied) return 'apply'
  return state.customerWaiting && services.config.linkPolicy !== 'never' && mayAsk() ? 'link' : undefined
}

/** Returns the user's state if it need not be read again. */
export async function catchUp(
  services: Services,
  scope: Scope,
  token: Token,
  visit: Visit,
  state: State,
  work: Work,
): Promise<State | undefined> {
  const hasTombstone = work.endsWith('tombstone')
  if (hasTombstone && !(await liftTombstone(services, scope, token, state, work))) return undefined

  const { user, rowKept }: Partial<Outcome> =
    work === 'link'
      ? { user: state }
      : await updateRow(
          services,
          factFromToken(scope, token, visit),
          actorOf(token),
          hasTombstone ? undefined : state,
        )
  if (work !== 'link') token.isApplied = true
  if (!user || scope !== 'client') return rowKept ? user : undefined

  // Waiting records were looked up by the row's previous email.
  const current =
    state.email === null || state.email === user.email ? user : await readState(services.db, scope, token)
  const hasLinkWork =
    current.nameWaiting || (current.customerWaiting && services.config.linkPolicy !== 'never')
  if (hasLinkWork) await link(services, token, current)
  return rowKept && !hasLinkWork ? user : undefined
}

const actorOf = (token: Token): Actor => ({ type: 'user', id: token.userId })

/** A link that fails or is large never fails the request. */
async function link(services: Services, token: Token, state: State): Promise<void> {
  const id = token.userId
  const isDone = await services.turns.single
    .take(`link ${id}`, () => linkWaitingRecords(services, id, state, TIME_FOR_LINKS), {
      patience: 5 * SECOND,
      refusal: () => new RowBusy(),
    })
    .catch((error) =>
      queueRetry(services, { scope: 'client', id }, 'link', error).then(
        () => false,
        () => false,
      ),
    )
  if (!isDone) askAgainAt.set(token, services.now() + ASK_AGAIN_AFTER)
}

async function liftTombstone(
  services: Services,
  scope: Scope,
  token: Token,
  state: State,
  work: Work,
): Promise<boolean> {
  const answer = await askAuth(services, { scope, id: token.userId }, state).catch((error) => {
    if (work === 'lift-tombstone' || !isAuthTrouble(error)) throw error
    services.log.warn('could not ask Auth about a user', describeError(error))
  })
  const outcome =
    answer?.fact.kind === 'seen' ? await applyFact(services, answer.fact, { type: 'system' }) : undefined
  // A 401 would sign out a user who has been restored.
  if (outcome?.obstacle) throw outcome.obstacle.error
  if (!outcome?.user) askAgainAt.set(token, services.now() + ASK_AGAIN_AFTER)
  return outcome?.user !== undefined
}
