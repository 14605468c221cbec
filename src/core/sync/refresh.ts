import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { applyFact, type Outcome } from './apply.ts'
import { deletion, type Fact, factFromAuthUser, type UserKey } from './fact.ts'
import { readState, type State } from './state.ts'

/** Applies a fact that may be stale, from a webhook or a listing, and asks Auth if it leaves a doubt. */
export async function applyHearsay(
  services: Services,
  fact: Fact,
  actor: Actor,
  known?: State,
): Promise<Outcome> {
  const outcome = await applyFact(services, fact, actor, known)
  if (!outcome.needsRead) return outcome

  const askedAt = services.now()
  const fresh = await refreshFromAuth(services, fact, actor)
  return fresh ?? (fact.kind === 'deleted' ? applyFact(services, deletion(fact, askedAt), actor) : outcome)
}

/** Reads one user from Auth and applies the answer, which lifts an earlier tombstone. Gives nothing if Auth has no such user. */
export async function refreshFromAuth(
  services: Services,
  { scope, id }: UserKey,
  actor: Actor,
): Promise<Outcome | undefined> {
  const { db, project, now } = services
  // Read first: that orders the tombstone and the question without comparing anybody's clocks.
  const { deletedAt: lifts } = await readState(db, scope, { userId: id })
  const askedAt = now()
  const record = await project(scope).auth.getUser(id)
  return (
    record &&
    applyFact(services, Object.assign(factFromAuthUser(scope, record, askedAt, 'read'), { lifts }), actor)
  )
}
