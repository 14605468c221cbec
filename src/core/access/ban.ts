import { type Instant, MICROSECOND } from '../../base/time.ts'
import type { NewEvent } from '../events/types.ts'
import { supersedes, type UserSnapshot } from '../projects/fact.ts'
import type { Account } from './account.ts'

// The rule for bans. Auth leaves `banned_until` set after a ban has ended.

export const isInForce = (bannedUntil: string | null | undefined, now: Instant): boolean =>
  bannedUntil != null && Date.parse(bannedUntil) > now

/** The account with the fact's ban. Returns nothing if the fact is silent on bans, or a newer fact is known. */
export function withBan(account: Account, fact: UserSnapshot): Account | undefined {
  if (!fact.ban || !supersedes(fact, account.banAt)) return undefined
  // It always moves, because it is part of the account's revision.
  const banAt = Math.max(fact.at, (account.banAt ?? 0) + MICROSECOND)
  return { ...account, bannedUntil: fact.ban.bannedUntil, banAt }
}

/** The events for a change from the ban that subscribers last heard of, `before`, to the account's. */
export function banEvents(before: string | null, account: Account): NewEvent[] {
  const until = account.bannedUntil
  if (until === before) return []
  if (until && isInForce(until, account.readAt)) return [{ type: 'user.banned', data: { until } }]
  return before && (!until || isInForce(before, account.readAt)) ? [{ type: 'user.unbanned' }] : []
}
