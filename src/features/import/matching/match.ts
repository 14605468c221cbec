import { type Person, personFields } from '../columns/person.ts'
import type { Row } from '../columns/row.ts'

export interface Customer {
  /** Empty for a record that this import creates. */
  id: string
  linked: boolean
  values: Person
  keys: Person
  /** Holds only the changed fields, so that a concurrent edit to another field is not overwritten. */
  changes?: Partial<Person>
}

/** Returns the rows or records that have the same email, phone or name as `keys`. */
export type Index<T> = (field: keyof Person, keys: Person) => T[]

export function indexOf<T extends { keys: Person }>(items: T[]): Index<T> {
  // Each map is built on first use, because a file with good emails needs only the email map.
  const maps: Partial<Record<keyof Person, Map<string, T | T[]>>> = {}

  function mapOf(field: keyof Person): Map<string, T | T[]> {
    // Most keys are unique, and an array for each would double the memory.
    const map = new Map<string, T | T[]>()
    for (const item of items) {
      const key = item.keys[field]
      const known = map.get(key)
      if (Array.isArray(known)) known.push(item)
      else if (key) map.set(key, known ? [known, item] : item)
    }
    return map
  }

  return (field, keys) => {
    maps[field] ??= mapOf(field)
    const found = maps[field].get(keys[field]) ?? []
    return Array.isArray(found) ? found : [found]
  }
}

/** The matching record, undefined if there is none, or an error message if the match is ambiguous. */
export type Match = Customer | undefined | string

export interface Lookup {
  customers: Index<Customer>
  file: Index<Row>
  /** The records that a row has already matched, each with that row. */
  taken: Map<Customer, Row>
}

/** A name or phone that more records than this share is too common to identify a customer. */
const TOO_COMMON = 50

const ambiguous = (by: string) =>
  `Several customers have this ${by}, and the row does not say which one is meant.`

/** Returns the records that equal the row in all of the fields in `on`. */
function agreeing(index: Index<Customer>, keys: Person, on: readonly (keyof Person)[]): Customer[] {
  let fewest: Customer[] | undefined
  for (const field of on) {
    const sharing = index(field, keys)
    if (!fewest || sharing.length < fewest.length) fewest = sharing
    if (fewest.length <= 1) break
  }
  return (fewest ?? []).filter((customer) => on.every((field) => customer.keys[field] === keys[field]))
}

/** Finds the record that already has every value in the row. */
export function matchUnchanged({ keys }: Row, { customers }: Lookup): Match {
  const given = personFields.filter((field) => keys[field])
  const found = agreeing(customers, keys, given)
  const identical = found.find((customer) =>
    personFields.every((field) => customer.keys[field] === keys[field]),
  )
  return identical ?? (found.length > 1 ? ambiguous(given.join(' and ')) : found[0])
}

export function matchByEmail({ keys }: Row, { customers, file, taken }: Lookup): Match {
  const sharing = customers('email', keys)
  const [first] = sharing
  if (!first) return undefined

  const renames = !mayBeSameName(first.keys.name, keys.name)
  // If another row matched this record under its stored name, two people share the email, as in a family.
  const isFamily = sharing.length > 1 || file('email', keys).length > 1 || (renames && taken.has(first))
  if (!isFamily) {
    const isOthersName =
      renames &&
      agreeing(customers, keys, keys.phone ? ['name', 'phone'] : ['name']).some((other) => !other.keys.email)
    return isOthersName ? "This is one customer's email and another's name. Edit them by hand." : first
  }

  if (!keys.name) return 'Several people share this email, so the row needs a name.'
  const named = agreeing(customers, keys, ['email', 'name'])
  if (named.length > 0) return named.length > 1 ? ambiguous('email and name') : named[0]

  // In a file without last names, "Ann" matches Ann Lee at this email, unless Ann Lee has her own row.
  const fuller = (sharing.length > TOO_COMMON ? [] : sharing).filter(
    (customer) =>
      shortens(keys.name, customer.keys.name) &&
      !(keys.phone && customer.keys.phone && keys.phone !== customer.keys.phone) &&
      file('name', customer.keys).length === 0,
  )
  return fuller.length > 1 ? ambiguous('email and name') : fuller[0]
}

const wordsIn = (name: string) => name.split(/[ ,.]+/).filter(Boolean)

/** Whether `name` is a short form of `stored`, as "Ann" is of "Ann Lee". This suggests a missed column. */
function shortens(name: string, stored: string): boolean {
  return (
    name.length < stored.length &&
    wordsIn(name).length < wordsIn(stored).length &&
    mayBeSameName(name, stored)
  )
}

/** Returns the fields that the row changes in a record that it matched other than by id. */
export function changedFields({ keys }: Row, customer: Customer): (keyof Person)[] {
  return personFields.filter(
    (field) =>
      keys[field] &&
      keys[field] !== customer.keys[field] &&
      !(field === 'name' && shortens(keys.name, customer.keys.name)),
  )
}

/** "Ann" and "Ann Lee" may be one person. "Ann Lee" and "Bo Lee" are two. */
function mayBeSameName(a: string, b: string): boolean {
  const [few = [], many = []] = [a, b].map(wordsIn).sort((x, y) => x.length - y.length)
  const isInitial = (x: string, y: string) => Math.min(x.length, y.length) === 1 && x[0] === y[0]

  /** Removes a fitting word from the longer name, so that no word is matched twice. */
  function use(fits: (other: string) => boolean): boolean {
    const at = many.findIndex(fits)
    return at >= 0 && many.splice(at, 1).length > 0
  }
  return few
    .filter((word) => !use((other) => other === word))
    .every((word) => use((other) => isInitial(word, other)))
}

/**
 * A phone or name is weaker evidence than an email. So it matches only records with no linked user, and never
 * if both the row and the record have an email.
 */
export function matchByPhoneOrName({ keys }: Row, { customers, file, taken }: Lookup): Match {
  function candidates(field: 'phone' | 'name'): Customer[] {
    const sharing = customers(field, keys)
    if (sharing.length > TOO_COMMON) return []
    return sharing.filter(
      (customer) => !customer.linked && !taken.has(customer) && !(keys.email && customer.keys.email),
    )
  }

  const byPhone = candidates('phone')
  const sameName = byPhone.filter((customer) => customer.keys.name === keys.name)
  const likely =
    sameName.length > 0
      ? sameName
      : byPhone.filter((customer) => mayBeSameName(customer.keys.name, keys.name))
  if (likely.length > 0) return likely.length > 1 ? ambiguous('phone') : likely[0]

  const byName = candidates('name').filter((customer) => !(keys.phone && customer.keys.phone))
  if (byName.length > 0) return byName.length > 1 ? ambiguous('name') : byName[0]

  // If exactly one record and one row have this phone but their names differ, the row could be a change of
  // name or a second person in the household.
  const renamed =
    byPhone.length === 1 && customers('phone', keys).length === 1 && file('phone', keys).length === 1
  return renamed
    ? 'A customer of another name has this phone. Edit that customer, or list both people in the file.'
    : undefined
}

/** Blank cells are ignored, because an import never clears a value. */
export function hasNoNewValues(row: Row, customer: Customer): boolean {
  return personFields.every((field) => !row.values[field] || row.values[field] === customer.values[field])
}
