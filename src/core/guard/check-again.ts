import { readState } from '../users/state.ts'
import type { Arrival } from './arrival.ts'
import { checkAccess } from './check-access.ts'

const ARRIVAL = Symbol('arrival')

/** Notes on a user which request they came with. No copy, log or JSON has it, and it costs less than a `WeakMap`. */
export const withArrival = <T extends object>(user: T, arrival: Arrival): T =>
  Object.defineProperty(user, ARRIVAL, { value: () => arrival })

/**
 * Throws if the guard would now refuse the request that it gave this user to, as it may after news from Auth.
 * Returns false for a user who came from no guard.
 */
export async function checkAgain(user: object): Promise<boolean> {
  const arrival: Arrival | undefined = Reflect.get(user, ARRIVAL)?.()
  if (!arrival) return false
  await checkAccess(arrival, await readState(arrival.services.db, arrival.scope, arrival.token))
  return true
}
