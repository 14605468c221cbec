import { sql } from 'drizzle-orm'
import { transact } from '../../base/db/transact.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { applyFact, type Outcome } from './apply.ts'
import { deletion, type Fact, factFromAuthUser, type UserKey } from './fact.ts'
import { isAccount } from './locks.ts'
import { accounts } from './tables.ts'

/** Applies a fact that may be stale, from a webhook or a listing, and asks Auth if it leaves a doubt. */
export async function applyHearsay(services: Services, fact: Fact, actor: Actor): Promise<Outcome> {
  const apply = (what: Fact) => transact(services.db, (tx) => applyFact(tx, what, actor))
  const outcome = await apply(fact)
  if (!outcome.needsRead) return outcome

  const askedAt = services.now()
  const fresh = await refreshFromAuth(services, fact, actor)
  return fresh ?? (fact.kind === 'deleted' ? apply(deletion(fact, askedAt)) : outcome)
}

/** Reads one user from Auth and applies the answer, which lifts an earlier tombstone. Gives nothing if Auth has no such user. */
export async function refreshFromAuth(
  services: Services,
  user: UserKey,
  actor: Actor,
): Promise<Outcome | undefined> {
  const { db, project, now } = services
  // Read first: that orders the tombstone and the question without comparing anybody's clocks.
  const [before] = await db
    .select({ lifts: accounts.deletedAt, readAt: sql`now()` })
    .from(accounts)
    .where(isAccount(user))
  const askedAt = now()
  const record = await project(user.scope).auth.getUser(user.id)
  if (!record) return undefined

  const fact = { ...factFromAuthUser(user.scope, record, askedAt, 'read'), lifts: before?.lifts }
  return transact(db, (tx) => applyFact(tx, fact, actor))
}
