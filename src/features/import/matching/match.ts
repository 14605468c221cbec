import { isSameName, isShortFor, namesFit } from '../../../base/person/names.ts'
import {
  fullestName,
  isSameValue,
  mayBeCorrectedTo,
  mayBecome,
  saysNoMore,
} from '../../../base/person/same-person.ts'
import { type Person, personFields } from '../columns/person.ts'
import type { Row } from '../columns/row.ts'

type Alias = Person & { id: string; isMerged: boolean }

export interface Customer {
  /** Empty for a record that this import creates. */
  id: string
  linked: boolean
  /** A hash of the values that were read. */
  version: number
  values: Person
  keys: Person
  aliases?: Alias[]
  /** The values that the import replaces or fills, as they were, and the line that does so. */
  before?: Partial<Person> & { line: number }
}

const nameOf = ({ values, aliases }: Customer): string =>
  aliases
    ? fullestName(
        values.name,
        aliases.flatMap(({ isMerged, name }) => (isMerged ? [] : name)),
      )
    : values.name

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
  /** A record is also under the ids of those that were merged into it. */
  byId: Map<string, Customer>
  customers: Index<Customer>
  file: Index<Row>
  /** The aliases of the records. */
  merged: Index<Pick<Customer, 'values' | 'keys'> & { customer: Customer }>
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

export function matchById({ id, keys, values }: Row, { customers, byId }: Lookup): Match {
  const customer = byId.get(id)
  if (!customer || isSameName(values.name, customer.values.name)) return customer
  if (customer.aliases?.some(({ isMerged, name }) => isMerged && name === values.name)) return customer
  // After one column of a file has been sorted, a like name is that of another record.
  if (customers('name', keys).length > 0)
    return "This is one customer's id and another's name. Edit them by hand."
  return mayBeCorrectedTo(nameOf(customer), values.name)
    ? customer
    : 'The customer with this id has another name. If it is the same person, change the name by hand.'
}

export function matchByEmail({ keys, values }: Row, { customers, file, taken }: Lookup): Match {
  const sharing = customers('email', keys)
  const [first] = sharing
  if (!first) return undefined

  const renames = !namesFit(nameOf(first), values.name)
  // If another row matched this record under its stored name, two people share the email, as in a family.
  const isFamily = sharing.length > 1 || file('email', keys).length > 1 || (renames && taken.has(first))
  if (!isFamily) {
    const isOthersName =
      renames &&
      agreeing(customers, keys, keys.phone ? ['name', 'phone'] : ['name']).some((other) => !other.keys.email)
    if (isOthersName) return "This is one customer's email and another's name. Edit them by hand."
    const stored = { name: nameOf(first), phone: first.keys.phone }
    return !renames || mayBecome(stored, { name: values.name, phone: keys.phone }) ? first : undefined
  }

  if (!keys.name) return 'Several people share this email, so the row needs a name.'
  const named = agreeing(customers, keys, ['email', 'name'])
  if (named.length > 0) return named.length > 1 ? ambiguous('email and name') : named[0]

  // In a file without last names, "Ann" matches Ann Lee at this email, unless Ann Lee has her own row.
  const fuller = (sharing.length > TOO_COMMON ? [] : sharing).filter(
    (customer) =>
      saysNoMore(values.name, nameOf(customer)) &&
      !(keys.phone && customer.keys.phone && keys.phone !== customer.keys.phone) &&
      file('name', customer.keys).length === 0,
  )
  return fuller.length > 1 ? ambiguous('email and name') : fuller[0]
}

/** Whether the row has this name, or less of it, and this email. A row with no email must have this phone. */
const describes = ({ values }: Row, known: Person) =>
  saysNoMore(values.name, known.name) &&
  (values.email
    ? isSameValue('email', known.email, values.email)
    : isSameValue('phone', known.phone, values.phone))

/** Whether the row is of a record that was merged into this one, or has a value of this one that a merge discarded. */
function isFromBeforeMerge(row: Row, { aliases = [], values }: Customer): boolean {
  const hasDiscarded = (alias: Alias) =>
    !describes(row, values) ||
    isSameValue('phone', alias.phone, row.values.phone) ||
    (isSameName(alias.name, row.values.name) && !isSameName(alias.name, values.name))
  return aliases.some((alias) => alias.id === row.id || (describes(row, alias) && hasDiscarded(alias)))
}

/** The fields that a row changes in its record. A blank cell clears nothing. */
export function changedFields(row: Row, customer: Customer): (keyof Person)[] {
  const { id, values, keys } = row
  // Without the id, another spelling is no change, and a shorter name suggests a missed column.
  const replaces = (field: keyof Person) =>
    (id !== '' && id === customer.id) ||
    (keys[field] !== customer.keys[field] &&
      !(field === 'name' && isShortFor(values.name, customer.values.name)))
  return personFields.filter(
    (field) =>
      values[field] &&
      values[field] !== customer.values[field] &&
      (!customer.values[field] || (replaces(field) && !isFromBeforeMerge(row, customer))),
  )
}

export function matchMerged(row: Row, { customers, merged }: Lookup): Match {
  const field = row.keys.email ? 'email' : 'phone'
  const found = merged(field, row.keys).find((alias) => describes(row, alias.values))
  if (!found || !isFromBeforeMerge(row, found.customer)) return undefined
  const isAnothers = (other: Customer) => other !== found.customer && describes(row, other.values)
  return customers(field, row.keys).some(isAnothers) ? undefined : found.customer
}

/**
 * A phone or name is weaker evidence than an email. So it matches only records with no linked user, and never
 * if both the row and the record have an email.
 */
export function matchByPhoneOrName({ keys, values }: Row, { customers, file, taken }: Lookup): Match {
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
    sameName.length > 0 ? sameName : byPhone.filter((customer) => namesFit(nameOf(customer), values.name))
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
