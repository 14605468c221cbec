import { supersedes, type UserSnapshot } from '../projects/fact.ts'
import type { Row, State } from './state.ts'

// When the name and the picture in Auth's metadata become the row's.

/** In `authName` or `authAvatar`: a person has set or cleared that field here, so it no longer follows Auth. */
export const SET_HERE = ''

const isUnconfirmed = (confirmations: UserSnapshot['confirmations']) =>
  confirmations !== undefined && !confirmations.emailConfirmedAt && !confirmations.phoneConfirmedAt

const taken = (name: string | null = null) => ({
  globalName: name,
  authName: name,
  nameSettled: name !== null,
})

/**
 * Anyone can sign up with somebody else's email. So the name follows Auth until the account is confirmed, and
 * is copied only once after that.
 */
export function takeProfile(
  { account }: State,
  row: Row | undefined,
  fact: UserSnapshot,
  isNewest: boolean,
): Partial<Row> {
  const { name, confirmations } = fact
  // A token from before the account's creation, if only by a part of a second, may be an earlier user's.
  const isOwners = confirmations ? !isUnconfirmed(confirmations) : fact.at >= (account.existedAt ?? 0)
  if (!row?.globalName) return name && !row?.nameSettled && (isNewest || isOwners) ? taken(name) : {}

  const provisional =
    row.globalName === row.authName && account.confirmationsAt !== null && isUnconfirmed(row)
  // The owner's first token may be newer than the confirmation, and arrive before it.
  const confirms =
    confirmations !== undefined && !isUnconfirmed(confirmations) && supersedes(fact, account.confirmationsAt)
  return provisional && (isNewest ? name || confirms : confirms && !name) ? taken(name) : {}
}

/** Metadata with no name or picture, as a token hook may leave it, clears nothing. */
export function followProfile(row: Row | undefined, { name, picture }: UserSnapshot): Partial<Row> {
  // A row that the app inserted has no `authName`. If its name equals Auth's, nobody has chosen another.
  const leadsName = row?.globalName && row.globalName === (row.authName ?? name)
  const leadsPicture = !row || row.avatarUrl === row.authAvatar
  return {
    ...(name && leadsName && taken(name)),
    ...(picture && leadsPicture && { avatarUrl: picture, authAvatar: picture }),
  }
}
