import type { ProblemCode } from '../../base/errors.ts'
import { describeError } from '../../base/log.ts'
import type { Scope } from '../../base/scope.ts'
import { isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { SECOND, wholeSecond } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import { linkCustomers } from '../link/link.ts'
import { flawInProof } from '../link/proof.ts'
import type { Services } from '../services.ts'
import { applyFact, type Outcome } from '../sync/apply.ts'
import type { Visit } from '../sync/fact.ts'
import { factFromAuthUser, factFromToken } from '../sync/fact.ts'
import { refreshFromAuth } from '../sync/refresh.ts'
import { readState, type State } from '../sync/state.ts'
import type { Token } from '../tokens/claims.ts'

const ASK_AGAIN_AFTER = 30 * SECOND

// Keyed by the verifier's own objects, so it forgets a token when the verifier does.
const askAgainAt = new WeakMap<Token, number>()

/** What must be written before a request goes on. A token of the deletion's own second may be from either side of it, and only earns a check. */
export type Work = 'apply' | 'link' | 'lift-tombstone' | 'check-tombstone'

export function pendingWork(
  services: Services,
  state: State,
  token: Token,
  refusal?: ProblemCode,
): Work | undefined {
  const { deletedAt } = state
  const mayAsk = () => services.now() >= (askAgainAt.get(token) ?? 0)

  // Auth issues no token for a deleted user, so a later one shows them restored or created anew.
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

/** Gives whether `state` still shows the user rightly. */
export async function catchUp(
  services: Services,
  scope: Scope,
  token: Token,
  visit: Visit,
  state: State,
  work: Work,
): Promise<boolean> {
  const { db, config } = services
  const isBuried = work.endsWith('tombstone')
  if (isBuried && !(await liftTombstone(services, scope, token, work))) return false

  const { user, rowKept }: Partial<Outcome> =
    work === 'link'
      ? { user: state }
      : await applyFact(
          services,
          factFromToken(scope, token, visit),
          actorOf(token),
          isBuried ? undefined : state,
        )
  if (work !== 'link') token.isApplied = true
  if (!user || scope !== 'client') return rowKept === true

  // Who waits was looked up for the address that the row had before.
  const current =
    state.email === null || state.email === user.email ? user : await readState(db, scope, token)
  const mayLink = current.customerWaiting && config.linkPolicy !== 'never'
  const proven = !mayLink
    ? null
    : config.linkPolicy === 'always'
      ? current.email
      : await proveAddress(services, token, current)
  // Staff may also have named a linked record since the last token.
  if (proven || current.nameWaiting)
    services.metrics.links.add('email', await linkCustomers(db, token.userId, proven))
  return rowKept === true && !mayLink && !current.nameWaiting
}

const actorOf = (token: Token): Actor => ({ type: 'user', id: token.userId })

/** Gives the user's address if Auth has seen proof of it. */
async function proveAddress(services: Services, token: Token, state: State): Promise<string | null> {
  const { auth } = services.project('client')
  const askedAt = services.now()
  const [record, settings] =
    (await orWait(services, Promise.all([auth.getUser(token.userId), auth.getSettings()]))) ?? []
  if (record && settings) {
    const { user } = await applyFact(
      services,
      factFromAuthUser('client', record, askedAt, 'read'),
      { type: 'system' },
      state,
    )
    if (user?.email && !flawInProof(record, settings.mailer_autoconfirm, user.email)) return user.email
  }
  askAgainAt.set(token, services.now() + ASK_AGAIN_AFTER)
  return null
}

async function liftTombstone(services: Services, scope: Scope, token: Token, work: Work): Promise<boolean> {
  const read = refreshFromAuth(services, { scope, id: token.userId }, { type: 'system' })
  const outcome = await (work === 'lift-tombstone' ? read : orWait(services, read))
  if (!outcome?.user) askAgainAt.set(token, services.now() + ASK_AGAIN_AFTER)
  return outcome?.user !== undefined
}

/** An outage of Auth does not fail the request: the question is put again later. */
function orWait<T>(services: Services, question: Promise<T>): Promise<T | undefined> {
  return question.catch((error) => {
    if (!isAuthTrouble(error)) throw error
    services.log.warn('could not ask Auth about a user', describeError(error))
    return undefined
  })
}
