import { cleanEmail, cleanText } from '../text.ts'
import { otherSpelling } from './emails.ts'
import {
  addsGeneration,
  isNewLastName,
  isNicknameFor,
  isSameName,
  isShortFor,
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

/** A record's own name, and those that it has booked or been merged under. */
export interface Named {
  names: string[]
}

/** Whether two stored values are one, however they are written. A blank equals nothing. */
export function isSameValue(field: 'name' | 'email' | 'phone', a: string, b: string): boolean {
  if (!a || !b) return false
  if (field === 'name') return isSameName(cleanText(a), cleanText(b))
  if (field === 'phone') return isSamePhone(dialled(cleanPhone(a)), dialled(cleanPhone(b)))
  const [x, y = ''] = [a, b].map((email) => cleanEmail(email).normalize().toLowerCase())
  return x === y || x === otherSpelling(y)
}

/** Once "M. Ek" has booked as "Mia Ek", the record is no longer open to Max. */
const fullestNames = ({ names }: Named) =>
  names.length === 1 ? names : names.filter((name) => !names.some((other) => isShortFor(name, other)))

export const goesBy = (record: Named, name: string): boolean =>
  fullestNames(record).some((known) => namesFit(known, name))

/**
 * The first of a household's records that is this person's. There is none if the name fits no record, or if it
 * fits two people, as "M. Ek" fits Mia and Max.
 */
export function chooseByName<T extends Named>(name: string, household: T[]): T | undefined {
  const same = household.find((record) => fullestNames(record).some((known) => isSameName(known, name)))
  if (same) return same
  const fitting = household.filter((record) => goesBy(record, name))
  const named = fitting.filter(({ names }) => names.some(Boolean))
  const allNames = [...new Set(named.flatMap(fullestNames))].filter((known) => namesFit(known, name))
  const isOnePerson = allNames.every((one) => allNames.every((other) => namesFit(one, other)))
  return isOnePerson ? (named[0] ?? fitting[0]) : undefined
}

/** An account's name that says nothing of who its holder is, such as "annie92". */
const isHandle = (name: string) => /^$|^[^ ]*[\d_@][^ ]*$|^\p{Ll}+$/u.test(name)

/**
 * The same for somebody who has proved the household's email, which allows for a little more. They have booked under
 * or claimed the `confirmed` records. A name that is `isBorrowed` from a record may be a relative's.
 */
export function chooseForAccount<T extends Named>(
  { name, isBorrowed }: { name: string; isBorrowed: boolean },
  confirmed: T[],
  others: T[],
): T | undefined {
  const named = [...confirmed, ...others].filter(({ names }) => names.some(Boolean))
  const mayBeTheirs = (record: T) =>
    fullestNames(record).some((known) => !known || isNewLastName(known, name) || isNicknameFor(name, known))
  const guess = isBorrowed || isHandle(name) ? others[0] : undefined
  return (name ? chooseByName(name, named) : undefined) ?? confirmed[0] ?? others.find(mayBeTheirs) ?? guess
}

/** Whether the record should be remembered under this name too. */
export const saysMore = (name: string, record: Named): boolean =>
  fullestNames(record).some((known) => isShortFor(known, name))

/** Whether the only person at an email may now be described as `given`. */
export function mayBecome(stored: Description & Named, given: Description): boolean {
  if (stored.name === given.name || goesBy(stored, given.name)) return true
  const hasSamePhone = stored.phone !== '' && stored.phone === given.phone
  return isNewLastName(stored.name, given.name) || (hasSamePhone && addsGeneration(stored.name, given.name))
}

/** For a description that names the record by its id, where it is enough that the name is not plainly another's. */
export const mayBeCorrectedTo = (record: Named, name: string): boolean =>
  goesBy(record, name) || fullestNames(record).some((known) => namesAreAlike(known, name))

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
