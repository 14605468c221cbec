import { Problem } from '../../../base/errors.ts'
import { phoneOfAccount } from '../../../base/person/phones.ts'
import {
  chooseByName,
  chooseForAccount,
  fullestName,
  isSameValue,
  type Named,
} from '../../../base/person/same-person.ts'
import { cleanText } from '../../../base/text.ts'
import type { ProofOf } from '../customers/proofs.ts'
import type { Household } from './household.ts'
import type { Account, Candidate } from './household-query.ts'

// Which of a household's records is a person's own. Both functions throw if the company has banned that person.
// A claimed email or phone is enough to meet a ban, but only a proved email gives anybody a user's record.

export type Choice = Candidate & Named

const isBanned = ({ customer }: Candidate) => customer.status === 'banned'

/** A record that was merged into this one counts too. */
const hasContact = ({ own, aliases }: Candidate, phone?: string | null) =>
  [own, ...aliases].some((known) => known.hasEmail || isSameValue('phone', known.phone ?? '', phone ?? ''))

/** A user does not escape a ban by unlinking the record. */
const belongsTo = ({ customer, undone }: Candidate, { id }: Account) =>
  customer.userId
    ? customer.userId === id
    : undone.some(({ userId, isOwnDoing }) => userId === id && isOwnDoing)

/** `ifBlank` is the name of the record's user. */
function withNames(candidate: Candidate, ifBlank?: string | null): Choice {
  const namesOf = (isMerged: boolean) =>
    candidate.aliases.filter((alias) => alias.isMerged === isMerged).map(({ name }) => cleanText(name ?? ''))
  const name = fullestName(cleanText(candidate.own.name ?? ''), namesOf(false)) || cleanText(ifBlank ?? '')
  return { ...candidate, name, mergedNames: namesOf(true) }
}

const hasProvedEmail = (account: Account, proofOf: ProofOf) => proofOf(account).email === account.email

function chooseFor({ name, isNameBorrowed }: Account, choices: Choice[]): Choice | undefined {
  const {
    confirmed = [],
    byEmail = [],
    waiting = [],
  } = Object.groupBy(choices, ({ customer, isLinkedByEmail }) =>
    customer.userId ? (isLinkedByEmail ? 'byEmail' : 'confirmed') : 'waiting',
  )
  return chooseForAccount({ name: cleanText(name ?? ''), isBorrowed: isNameBorrowed }, confirmed, [
    ...byEmail,
    ...waiting,
  ])
}

export function recordOfClient(
  candidates: Candidate[],
  account: Account,
  proofOf: ProofOf,
  linksByEmail: boolean,
): Choice | undefined {
  const isUndone = ({ undone }: Candidate) => undone.length > 0
  // Staff who unlink a record say that it is not this user's, whatever email it has.
  const meets = (one: Candidate) =>
    belongsTo(one, account) ||
    (hasContact(one, phoneOfAccount(account.phone)) && one.undone.every(({ isOwnDoing }) => isOwnDoing))
  if (candidates.filter(isBanned).some(meets)) throw new Problem('customer_banned')

  const choices = candidates.map((candidate) => withNames(candidate))
  const isLinked = ({ customer }: Candidate) => customer.userId === account.id
  const isWaiting = (one: Candidate) =>
    linksByEmail && !one.customer.userId && one.own.hasEmail && !isUndone(one)
  const choice = chooseFor(
    account,
    choices.filter((one) => isLinked(one) || isWaiting(one)),
  )
  if (!choice || isLinked(choice) || hasProvedEmail(account, proofOf)) return choice
  return chooseFor(account, choices.filter(isLinked))
}

export function recordOfGuest(
  { accounts, candidates }: Household,
  { name, phone }: { name?: string | null; phone?: string | null },
  proofOf: ProofOf,
): Choice | undefined {
  const banned = candidates.filter(isBanned)
  // Anybody can sign up with the guest's email, and get banned.
  const isBannedAs = (account: Account) =>
    banned.some((one) => belongsTo(one, account)) && hasProvedEmail(account, proofOf)
  if (banned.some((one) => hasContact(one, phone)) || accounts.some(isBannedAs))
    throw new Problem('customer_banned')

  // An email that a merge discarded may have been mistyped, so it counts only with its name.
  const wasTheirs = (alias: Candidate['own']) =>
    alias.hasEmail && isSameValue('name', alias.name ?? '', name ?? '')
  const offline = candidates
    .filter(({ customer, own, aliases }) => !customer.userId && (own.hasEmail || aliases.some(wasTheirs)))
    .map((one) => withNames(one))
  function chooseAmong(owners: Account[]): Choice | undefined {
    const linked = owners.flatMap(({ id, name }) =>
      candidates.filter(({ customer }) => customer.userId === id).map((one) => withNames(one, name)),
    )
    const choice = chooseByName(name ?? '', [...linked, ...offline])
    const owner = owners.find(({ id }) => id === choice?.customer.userId)
    return !owner || hasProvedEmail(owner, proofOf)
      ? choice
      : chooseAmong(owners.filter((other) => other !== owner))
  }
  return chooseAmong(accounts)
}
