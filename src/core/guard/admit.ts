import { Problem } from '../../base/errors.ts'
import { SECOND } from '../../base/time.ts'
import { Outdated } from '../access/outdated.ts'
import type { Admission } from '../tokens/cached-token.ts'
import { decodeClaims } from '../tokens/public-claims.ts'
import { readStateIfChanged, type State, versionOf } from '../users/state.ts'
import { toUser } from '../users/user.ts'
import type { Arrival } from './arrival.ts'
import { catchUp } from './catch-up.ts'

/**
 * Turns a verified token into its user, or refuses it. A known token costs one read, which asks only whether
 * anything has changed since its last admission. With `maxStale`, in seconds, it may cost none.
 */
export async function admit(arrival: Arrival, maxStale: number | undefined): Promise<Admission> {
  const { services, scope, token, jwt } = arrival
  if (token.isAnonymous && !(scope === 'client' && services.config.allowAnonymous)) {
    throw new Problem('anonymous_not_allowed')
  }
  const [known, checkedAt] = [token.admission, services.now()]
  const age = checkedAt - (known?.checkedAt ?? 0)
  if (maxStale && known && age >= 0 && age < maxStale * SECOND && checkedAt < token.expiresAt) return known

  const { userId, sessionId, email } = token
  const changed = await readStateIfChanged(services.db, scope, {
    userId,
    sessionId,
    email,
    version: known?.version,
  })
  if (known && !changed) {
    known.checkedAt = checkedAt
    return known
  }

  token.admission = undefined
  const state = await catchUp(arrival, changed as State)
  // The app deleted the row as soon as it was written.
  if (!state.row) throw new Outdated()
  const claims = known?.claims ?? decodeClaims(jwt)
  const user = toUser(state.row, state.account.metadata, { id: userId, scope }, services.config)
  const admission = { user, claims, version: versionOf(state), checkedAt }
  if (services.makeRoomToAdmit(token, jwt)) token.admission = admission
  return admission
}
