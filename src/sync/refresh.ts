import { transact } from '../db/transact.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { applyFact, type Outcome } from './apply.ts'
import { type Fact, factFromAuthUser, type UserKey } from './fact.ts'

/** Applies a fact that may be stale, from a webhook or a listing, and asks Auth if it leaves a doubt. */
export async function applyHearsay(services: Services, fact: Fact, actor: Actor): Promise<Outcome> {
  const outcome = await transact(services.db, (tx) => applyFact(tx, fact, actor))
  return (outcome.needsRead && (await refreshFromAuth(services, fact, actor))) || outcome
}

/** Reads one user from Auth and applies the answer. Gives nothing if Auth has no such user. */
export async function refreshFromAuth(
  services: Services,
  { scope, id }: UserKey,
  actor: Actor,
): Promise<Outcome | undefined> {
  const askedAt = services.now()
  const record = await services.projects[scope].auth.getUser(id)
  return (
    record &&
    transact(services.db, (tx) => applyFact(tx, factFromAuthUser(scope, record, askedAt, 'read'), actor))
  )
}
