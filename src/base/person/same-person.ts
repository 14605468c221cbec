import { cleanEmail, cleanText } from '../text.ts'
import { otherSpelling } from './emails.ts'
import {
  addsGeneration,
  isNewLastName,
  isNicknameFor,
  isRespelling,
  isSameName,
  isShortFor,
  leavesOpenWho,
  namesAreAlike,
  namesFit,
} from './names.ts'
import { cleanPhone } from './phones.ts'
import { dialled, isSamePhone, MAX_ENDING_ALIKE, unifyPhones } from './same-phone.ts'

// Whether two descriptions are one person. An email or a phone only finds a household, and the name then says who
// in it is meant. We suggest loosely and act strictly: a duplicate can be merged later, and a swap cannot be undone.

/** Both are cleaned, and '' if unknown. The phone is as `dialled` gives it. */
interface Description {
  name: string
  phone: string
}

export interface Named {
  /** The fullest name that the record goes by. */
  name: string
  /** Those of the records that were merged into it. Only the very same name finds it by these. */
  mergedNames?: string[]
}

/** Once "M. Ek" has booked as "Mia Ek", the record is no longer open to Max, unless staff name it so. */
export const fullestName = (own: string, bookedAs: string[]): string =>
  bookedAs
    .toSorted((a, b) => a.length - b.length)
    .reduce((name, other) => (isShortFor(name, other) ? other : name), own)

/** Whether two stored values are one, however they are written. A blank equals nothing. */
export function isSameValue(field: 'name' | 'email' | 'phone', a: string, b: string): boolean {
  if (!a || !b) return false
  if (field === 'name') return isSameName(cleanText(a), cleanText(b))
  if (field === 'phone') return isSamePhone(dialled(cleanPhone(a)), dialled(cleanPhone(b)))
  const [x, y = ''] = [a, b].map((email) => cleanEmail(email).normalize().toLowerCase())
  return x === y || x === otherSpelling(y)
}

/**
 * The first of a household's records that is this person's. There is none if the name fits no record, or if it
 * fits two people, as "M. Ek" fits Mia and Max.
 */
export function chooseByName<T extends Named>(name: string, household: T[]): T | undefined {
  const same =
    household.find((record) => isSameName(record.name, name)) ??
    household.find(({ mergedNames = [] }) => name && mergedNames.some((known) => isSameName(known, name)))
  if (same) return same
  const fitting = household.filter((record) => namesFit(record.name, name))
  const names = [...new Set(fitting.map((record) => record.name))]
  const isOnePerson = names.every((one) => names.every((other) => namesFit(one, other)))
  return isOnePerson ? (fitting.find((record) => record.name) ?? fitting[0]) : undefined
}

/** An account's name that says nothing of who its holder is, such as "annie92". */
const isHandle = (name: string) => /^$|^[^ ]*[\d_@][^ ]*$/.test(name)

/**
 * The same for somebody who has proved the household's email, which allows for a little more. They have booked under
 * or claimed the `confirmed` records. A name that is `isBorrowed` from a record may be a relative's.
 */
export function chooseForAccount<T extends Named>(
  { name, isBorrowed }: { name: string; isBorrowed: boolean },
  confirmed: T[],
  others: T[],
): T | undefined {
  // "M. Ek" may be a brother, so it does not come before a record that is known to be Mia's.
  const rivals = confirmed.length > 0 ? others.filter((record) => !leavesOpenWho(record.name, name)) : others
  const named = [...confirmed, ...rivals].filter((record) => record.name)
  const mayBeTheirs = ({ name: known }: T) =>
    !known || isNewLastName(known, name) || isNicknameFor(name, known)
  const guess = isBorrowed || isHandle(name) ? others[0] : undefined
  return (name ? chooseByName(name, named) : undefined) ?? confirmed[0] ?? others.find(mayBeTheirs) ?? guess
}

/** Whether the only person at an email may now be described as `given`. */
export function mayBecome(stored: Description, given: Description): boolean {
  if (namesFit(stored.name, given.name)) return true
  const hasSamePhone = stored.phone !== '' && stored.phone === given.phone
  return isNewLastName(stored.name, given.name) || (hasSamePhone && addsGeneration(stored.name, given.name))
}

/** Among relatives a fuller name may be another's, so a description must say no more than the record does. */
export const saysNoMore = (name: string, known: string): boolean =>
  isSameName(name, known) || isShortFor(name, known)

/** The same as `mayBecome` for a description that has the record's id, which may also correct the spelling. */
export const mayBeCorrectedTo = (stored: string, name: string): boolean =>
  namesFit(stored, name) ||
  isNewLastName(stored, name) ||
  addsGeneration(stored, name) ||
  isRespelling(stored, name)

/** Enough to refuse somebody, and never to give them anything. */
export const isPlainlyAnother = (a: string, b: string): boolean => !namesFit(a, b) && !namesAreAlike(a, b)

/** Groups people whose phones end alike, if they have the same phone or a like name. It is only for suggestions. */
export function groupByPhone<T extends Description>(people: T[]): T[][] {
  const spellings = unifyPhones(people.map(({ phone }) => phone))
  const byPhone = [...Map.groupBy(people, ({ phone }) => spellings.get(phone)).values()]
  if (people.length > MAX_ENDING_ALIKE) return byPhone

  let groups: T[][] = []
  for (const group of byPhone) {
    const alike = groups.filter((other) =>
      other.some((a) => group.some((b) => namesAreAlike(a.name, b.name))),
    )
    const joined = new Set([...group, ...alike.flat()])
    groups = [...groups.filter((other) => !alike.includes(other)), people.filter((one) => joined.has(one))]
  }
  return groups
}
