import { transact } from '../../base/db/transact.ts'
import type { ProblemCode } from '../../base/errors.ts'
import { describeError } from '../../base/log.ts'
import type { Scope } from '../../base/scope.ts'
import { isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { SECOND, wholeSecond } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { applyFact } from '../sync/apply.ts'
import { factFromAuthUser, factFromToken } from '../sync/fact.ts'
import { backfillName, hasWaitingCustomer, linkCustomers } from '../sync/link.ts'
import { lockUser } from '../sync/locks.ts'
import { provesAddress } from '../sync/proof.ts'
import { refreshFromAuth } from '../sync/refresh.ts'
import { recordSession, type Visit } from '../sync/sessions.ts'
import type { Token } from '../tokens/claims.ts'
import type { Access } from './access-query.ts'

const ASK_AGAIN_AFTER = 30 * SECOND

// Both are keyed by the verifier's own objects, so they forget a token when the verifier does.
const applied = new WeakSet<Token>()
const askAgainAt = new WeakMap<Token, number>()

/** What must be written before a request goes on. A token of the deletion's own second may be from either side of it, and only earns a check. */
export type Work = 'apply' | 'link' | 'lift-tombstone' | 'check-tombstone'

export function pendingWork(
  services: Services,
  access: Access,
  token: Token,
  refusal?: ProblemCode,
): Work | undefined {
  const { deletedAt } = access
  const mayAsk = () => services.now() >= (askAgainAt.get(token) ?? 0)

  // Auth issues no token for a deleted user, so a later one shows them restored or created anew.
  if (deletedAt !== null && token.issuedAt >= wholeSecond(deletedAt) && !access.sessionEnded && mayAsk()) {
    return token.issuedAt > deletedAt ? 'lift-tombstone' : 'check-tombstone'
  }
  if (refusal) return undefined
  if (!access.scope || (access.newestTokenAt ?? -1) < token.issuedAt) return 'apply'
  // A session can get two tokens within one second, and only their contents tell them apart.
  const differs = access.email !== token.email || access.phone !== token.phone
  if (differs && token.issuedAt >= (access.contactAt ?? 0) && !applied.has(token)) return 'apply'
  return access.customerWaiting && services.config.linkPolicy !== 'never' && mayAsk() ? 'link' : undefined
}

export async function catchUp(
  services: Services,
  scope: Scope,
  token: Token,
  visit: Visit,
  work: Work,
): Promise<void> {
  if (work.endsWith('tombstone') && !(await liftTombstone(services, scope, token, work))) return
  const waiting = work === 'link' || (await applyToken(services, scope, token, visit))
  if (waiting) await link(services, token)
}

const actorOf = (token: Token): Actor => ({ type: 'user', id: token.userId })

/** Gives whether a customer record is waiting for the user. */
async function applyToken(services: Services, scope: Scope, token: Token, visit: Visit): Promise<boolean> {
  const waiting = await transact(services.db, async (tx) => {
    const { user, events } = await applyFact(tx, factFromToken(scope, token), actorOf(token))
    if (!user) return false
    await recordSession(tx, { ...user, scope }, token, visit)
    if (scope !== 'client') return false
    // Staff may have named a linked record since the last token.
    if (!events.includes('user.created')) await backfillName(tx, user)
    return services.config.linkPolicy !== 'never' && hasWaitingCustomer(tx, user)
  })
  applied.add(token)
  return waiting
}

async function link(services: Services, token: Token): Promise<void> {
  if (services.config.linkPolicy === 'always') {
    return transact(services.db, async (tx) => linkCustomers(tx, await lockUser(tx, token.userId)))
  }

  const { auth } = services.project('client')
  const askedAt = services.now()
  const [record, settings] =
    (await orWait(services, Promise.all([auth.getUser(token.userId), auth.getSettings()]))) ?? []

  const proven =
    record &&
    settings &&
    (await transact(services.db, async (tx) => {
      const { user } = await applyFact(tx, factFromAuthUser('client', record, askedAt, 'read'), {
        type: 'system',
      })
      if (!user || !provesAddress(record, settings.mailer_autoconfirm, user.email)) return false
      await linkCustomers(tx, user)
      return true
    }))
  if (!proven) askAgainAt.set(token, services.now() + ASK_AGAIN_AFTER)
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
