import { readState } from '../users/state.ts'
import type { Arrival } from './arrival.ts'
import { checkAccess } from './check-access.ts'

/** The request behind each user that a guard has handed to the app. */
export const arrivals = new WeakMap<object, Arrival>()

/**
 * Throws if the guard would now refuse the request that it gave this user to, as it may after news from Auth.
 * Returns false for a user who came from no guard.
 */
export async function checkAgain(user: object): Promise<boolean> {
  const arrival = arrivals.get(user)
  if (!arrival) return false
  await checkAccess(arrival, await readState(arrival.services.db, arrival.scope, arrival.token))
  return true
}
