import type { NewEvent } from '../events/types.ts'
import type { AuthValues, UserSnapshot } from '../projects/fact.ts'
import type { State } from './state.ts'

export const isConfirmedIn = (values: Partial<AuthValues> = {}): boolean =>
  Boolean(values.emailConfirmedAt || values.phoneConfirmedAt)

/**
 * `user.confirmed` comes once for an account, and only from Auth's answer. A first confirmation from before the
 * feed had that event is only noted, so that an upgrade or a first reconcile welcomes nobody.
 */
export function noteConfirmation(
  { account, copies: { said }, confirmationsSince }: State,
  { source, confirmations, createdAt = 0 }: UserSnapshot,
  isErased: boolean,
): { isConfirmed: boolean; events: NewEvent[] } {
  if (account.isConfirmed && !isErased) return { isConfirmed: true, events: [] }
  if (source !== 'auth' || !isConfirmedIn(confirmations)) return { isConfirmed: false, events: [] }

  const times = [confirmations, said].flatMap((values) =>
    [values?.emailConfirmedAt, values?.phoneConfirmedAt].flatMap((time) => (time ? Date.parse(time) : [])),
  )
  // Each sign-in by SMS code confirms the phone anew, so its first confirmation may be as old as the account.
  const wasUnconfirmed = account.confirmationsAt !== null && !isConfirmedIn(said)
  if (confirmations?.phoneConfirmedAt && !wasUnconfirmed) times.push(createdAt)
  const isNews = Math.min(...times) >= (confirmationsSince ?? Infinity)
  return { isConfirmed: true, events: isNews ? [{ type: 'user.confirmed' }] : [] }
}
