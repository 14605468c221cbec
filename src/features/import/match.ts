import { type Person, personFields } from './person.ts'
import type { Row } from './row.ts'

export interface Customer {
  /** Empty for one that this import creates. */
  id: string
  linked: boolean
  values: Person
  keys: Person
  /** Only the traits that change, so that an edit made meanwhile to another is kept. */
  changes?: Partial<Person>
}

/** Finds the rows or the customers that share an email, a phone or a name with somebody. */
export type Index<T> = (field: keyof Person, keys: Person) => T[]

export function indexOf<T extends { keys: Person }>(items: T[]): Index<T> {
  // Each map is made when first needed: a file with good emails never needs the other two.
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

/** A customer, nobody (so the row is a new one), or the reason why it cannot be told. */
export type Match = Customer | undefined | string

export interface Lookup {
  customers: Index<Customer>
  file: Index<Row>
  /** Customers who already are some other row of the file. */
  taken: Map<Customer, Row>
}

/** A name or a phone that more customers share than this says nothing about who is meant. */
const TOO_COMMON = 50

const ambiguous = (by: string) =>
  `Several customers have this ${by}, and the row does not say which one is meant.`

/** The customers who agree with the row on all the given traits. */
function agreeing(index: Index<Customer>, keys: Person, on: readonly (keyof Person)[]): Customer[] {
  let fewest: Customer[] | undefined
  for (const field of on) {
    const sharing = index(field, keys)
    if (!fewest || sharing.length < fewest.length) fewest = sharing
    if (fewest.length <= 1) break
  }
  return (fewest ?? []).filter((customer) => on.every((field) => customer.keys[field] === keys[field]))
}

/** The customer who already has all that the row says. */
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
  // Another row that has this customer by their old name shows a family as surely as a shared email does.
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

  // In a file with no last names, "Ann" is the family's Ann Lee, unless Ann Lee has a row of her own.
  const fuller = (sharing.length > TOO_COMMON ? [] : sharing).filter(
    (customer) =>
      shortens(keys.name, customer.keys.name) &&
      !(keys.phone && customer.keys.phone && keys.phone !== customer.keys.phone) &&
      file('name', customer.keys).length === 0,
  )
  return fuller.length > 1 ? ambiguous('email and name') : fuller[0]
}

const wordsIn = (name: string) => name.split(/[ ,.]+/).filter(Boolean)

/** "Ann" for "Ann Lee" is what a missed column looks like. */
function shortens(name: string, stored: string): boolean {
  return (
    name.length < stored.length &&
    wordsIn(name).length < wordsIn(stored).length &&
    mayBeSameName(name, stored)
  )
}

/** What a row changes of a customer whom it matches by anything but their id. */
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

  /** A word of the longer name can stand for only one of the shorter. */
  function use(fits: (other: string) => boolean): boolean {
    const at = many.findIndex(fits)
    return at >= 0 && many.splice(at, 1).length > 0
  }
  return few
    .filter((word) => !use((other) => other === word))
    .every((word) => use((other) => isInitial(word, other)))
}

/** Weaker evidence, so only for an unlinked customer whose email, if both have one, is no other. */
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

  // One customer and one row with this phone: a new name for the same person, or their housemate?
  const renamed =
    byPhone.length === 1 && customers('phone', keys).length === 1 && file('phone', keys).length === 1
  return renamed
    ? 'A customer of another name has this phone. Edit that customer, or list both people in the file.'
    : undefined
}

/** A blank cell says nothing, so an import never clears a value. */
export function hasNoNewValues(row: Row, customer: Customer): boolean {
  return personFields.every((field) => !row.values[field] || row.values[field] === customer.values[field])
}
