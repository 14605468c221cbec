import { changedFields } from '../../base/db/changed-fields.ts'
import type { UserRow } from '../../base/db/tables/users.ts'
import { type Instant, wholeSecond } from '../../base/time.ts'
import type { Fact, Sighting } from './fact.ts'
import type { Account } from './tables.ts'

// What a fact means for a row. Nothing here touches the database.

const parts = [
  ['contact', 'contactAt'],
  ['providers', 'providersAt'],
  ['standing', 'standingAt'],
] as const

type Times = Partial<Pick<Account, (typeof parts)[number][1]>>

/** The ordering rule: an older fact never overwrites a newer one, and a tie goes to the later arrival. */
export function merge(row: UserRow | undefined, known: Times, fact: Sighting) {
  const values: Partial<UserRow> = { scope: fact.scope }
  const times: Times = {}

  for (const [part, time] of parts) {
    if (!fact[part] || (row && fact.at < (known[time] ?? 0))) continue
    Object.assign(values, fact[part])
    times[time] = fact.at
  }
  Object.assign(values, nameFrom(fact, row, known, 'contactAt' in times))

  return { changes: changedFields(row, values), times }
}

const isUnconfirmed = (standing: Sighting['standing']) =>
  standing !== undefined && !standing.emailConfirmedAt && !standing.phoneConfirmedAt

/** Anyone can register anybody's address. So the name in Auth is followed until the account is confirmed, and taken once after that. */
function nameFrom(
  fact: Sighting,
  row: UserRow | undefined,
  known: Times,
  isNewest: boolean,
): Partial<UserRow> {
  const name = fact.name ?? null
  const taken = { globalName: name, authName: name, nameSettled: name !== null }
  if (!row?.globalName)
    return name && !row?.nameSettled && (isNewest || !isUnconfirmed(fact.standing)) ? taken : {}

  const provisional = row.globalName === row.authName && known.standingAt != null && isUnconfirmed(row)
  return provisional && isNewest ? taken : {}
}

/**
 * A session that began while the account held its address unconfirmed may be a stranger's, who would
 * now read the owner's records. Gives the moment before which sessions must end, if there is one.
 */
export function unprovenSessionsEnd(
  row: UserRow | undefined,
  known: Account,
  changes: Partial<UserRow>,
): Instant | undefined {
  const heldUnconfirmed =
    row?.email && !row.emailConfirmedAt && known.standingAt !== null && !('email' in changes)
  const cut =
    heldUnconfirmed && changes.emailConfirmedAt ? wholeSecond(changes.emailConfirmedAt.getTime()) : 0
  return cut > (known.sessionsEndedAt ?? 0) ? cut : undefined
}

/** A row with no scope belongs to whichever project speaks of it first. */
export function isOtherProjects(row: UserRow | undefined, { scope }: Fact): boolean {
  return (row?.scope ?? scope) !== scope
}

/** Whether the fact shows an account that was made after the one under the tombstone was deleted. */
export function showsNewAccount({ deletedAt }: Account, { createdAt = 0 }: Sighting): boolean {
  return deletedAt !== null && createdAt > deletedAt
}

export function isAboutEarlierAccount({ recreatedAt }: Account, fact: Fact): boolean {
  if (recreatedAt === null) return false
  return fact.at < (fact.kind === 'seen' && fact.source === 'token' ? wholeSecond(recreatedAt) : recreatedAt)
}

/** A reason belongs to one ban. It goes when that ban is lifted, or has run out before the next. */
export function endsBan(
  row: UserRow | undefined,
  { bannedUntil }: Partial<UserRow>,
  { at }: Sighting,
): boolean {
  return bannedUntil === null || (bannedUntil !== undefined && (row?.bannedUntil?.getTime() ?? 0) <= at)
}

/** A webhook is stamped before its commit, so a read that began in between outranks it without having seen its ban. */
export function mayHaveLostBan(merged: UserRow, { standingAt }: Account, fact: Sighting): boolean {
  const claimed = fact.standing?.bannedUntil?.getTime() ?? 0
  return fact.source === 'webhook' && claimed > Math.max(merged.bannedUntil?.getTime() ?? 0, standingAt ?? 0)
}
