import { DAY, type Instant, MINUTE, SECOND, wholeSecond } from '../../base/time.ts'
import type { UserSnapshot } from '../projects/fact.ts'
import type { Account } from './account.ts'

// An id alone names nobody: another project may have it too, and Auth can give it to a new user after a deletion.
// In this file `url` is that of the project which is configured for the scope.

/** A dashboard's webhook is dated by its arrival, so a deletion can look later than the creation that followed it. */
const isSoonAfter = (deletedAt: Instant, createdAt: Instant) => deletedAt <= createdAt + 10 * MINUTE

/** Auth gives one time with varying precision, so this ignores less than a millisecond. */
const isAfter = (time: Instant, other: Instant | null) => time - (other ?? 0) > 0.5

/** Whether we know the user only from other projects, as after a move or with the URL of a staging copy. */
export const isShownOnlyByOthers = ({ shownBy }: Account, url: string): boolean =>
  shownBy.length > 0 && !shownBy.includes(url)

/** Notes which project has shown the user, and which of its users the row belongs to. */
export function withIdentity(account: Account, fact: UserSnapshot, url: string): Account {
  // A webhook does not say which project sent it, and a copy of a project may have its keys.
  if (fact.source !== 'auth' && isShownOnlyByOthers(account, url)) return account
  const shownBy = account.shownBy.includes(url) ? account.shownBy : [...account.shownBy, url]
  const isFirst = shownBy !== account.shownBy || account.contactAt === null
  const latest = Math.min(fact.createdAt ?? Infinity, fact.at + SECOND)
  // A late fact may bring an earlier user's values into the row. After a move, it may be from the old project.
  const isEarlier = shownBy.length === 1 && isAfter(account.existedAt ?? 0, latest)
  return isFirst || isEarlier
    ? { ...account, shownBy, existedAt: fact.createdAt ? latest : fact.at }
    : account
}

/** If Auth answers that a user exists although their deletion was reported, the times of both. */
function timesOf(account: Account, { source, at, createdAt = 0, contact, webhook }: UserSnapshot) {
  const [reportedAt, was] = webhook?.kind === 'deleted' ? [webhook.at, webhook.was] : [Infinity]
  // An earlier account was deleted before this one was made, whatever the date says. With its email, it may have moved.
  const wasAnothers = isAfter(createdAt, was?.created_at ?? Infinity) && was?.email !== contact?.email
  const cameFirst = wasAnothers && isSoonAfter(reportedAt, createdAt)
  const deletedAt = Math.min(account.deletedAt ?? Infinity, reportedAt, cameFirst ? createdAt - 1 : Infinity)
  const isNews = isAfter(createdAt, account.recreatedAt) && createdAt < at + DAY
  return source === 'auth' && deletedAt < Infinity && isNews ? { deletedAt, createdAt } : undefined
}

/** Auth's `created_at`, if the deletion may have come before it. Earlier tokens and webhooks then count for nothing. */
export function recreationOf(account: Account, fact: UserSnapshot): Instant | undefined {
  const times = timesOf(account, fact)
  return times && isSoonAfter(times.deletedAt, times.createdAt) ? times.createdAt : undefined
}

/** Auth's `created_at`, if the row belongs to an earlier user of the id, who must be erased. */
export function successionOf(account: Account, fact: UserSnapshot, url: string): Instant | undefined {
  const [times, { existedAt, contactAt }] = [timesOf(account, fact), account]
  if (!times || isShownOnlyByOthers(account, url) || !isAfter(times.createdAt, existedAt)) return undefined
  const { deletedAt, createdAt } = times
  if (existedAt === null) return deletedAt < createdAt ? createdAt : undefined
  // A token has its time in whole seconds, so its user may have been created later in that second.
  const isSure = existedAt !== wholeSecond(createdAt)
  // `created_at` also changes when users are imported again, and a copy may report their deletion long after.
  const isExplained = contactAt === null || isSoonAfter(deletedAt, createdAt)
  return deletedAt <= createdAt || (isSure && isExplained) ? createdAt : undefined
}
