import type { Account } from '../access/account.ts'
import type { NewEvent } from '../events/types.ts'
import type { AuthValues } from '../projects/fact.ts'
import type { State } from './state.ts'

type Confirmations = Partial<Pick<AuthValues, 'emailConfirmedAt' | 'phoneConfirmedAt'>>

const timesOf = ({ emailConfirmedAt, phoneConfirmedAt }: Confirmations) =>
  [emailConfirmedAt, phoneConfirmedAt].flatMap((time) => (time ? Date.parse(time) : []))

/**
 * `user.confirmed` comes once for an account. A first confirmation from before the feed had that event is only
 * noted, so that an upgrade or a first reconcile welcomes nobody.
 */
export function noteConfirmation(
  { account, row, copies, confirmationsSince }: State,
  values: Confirmations,
): Pick<Account, 'isConfirmed'> & { events: NewEvent[] } {
  const isLive = row !== undefined && !row.deletedAt
  const isCreatedAnew = account.deletedAt !== null && !isLive
  if (account.isConfirmed && !isCreatedAnew) return { isConfirmed: true, events: [] }

  const times = [...timesOf(values), ...(isLive ? timesOf(copies) : [])]
  const isConfirmed = times.length > 0
  const isNews = isConfirmed && confirmationsSince !== null && Math.min(...times) >= confirmationsSince
  return { isConfirmed, events: isNews ? [{ type: 'user.confirmed' }] : [] }
}
