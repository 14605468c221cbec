import { phoneEnd, unifyPhones } from '../../../base/person/same-phone.ts'
import { forEachYielding } from '../../../base/yielding.ts'
import { keysOf, type Person, personFields } from '../columns/person.ts'
import type { Row } from '../columns/row.ts'
import { type Customer, changedFields, indexOf, type Lookup } from './match.ts'
import { matchRows } from './match-rows.ts'

const MAX_ROUNDS = 6
const PREVIEW = 10

export interface Plan {
  creations: Customer[]
  updates: Customer[]
  /** These two count rows. */
  updated: number
  unchanged: number
  errors: { line: number; message: string }[]
  /** The first good rows, as they are stored afterwards. */
  preview: ({ line: number } & Record<keyof Person, string | null>)[]
}

/** Gives one key to all the ways in which a phone is written. Most phones end like no other, and cost nothing. */
async function alignPhoneKeys(people: Pick<Row, 'keys'>[]): Promise<void> {
  const firsts = new Map<string, string>()
  const endingAlike = new Map<string, Set<string>>()
  await forEachYielding(people, ({ keys }) => {
    const end = phoneEnd(keys.phone)
    const first = firsts.get(end)
    if (first === undefined) firsts.set(end, keys.phone)
    else if (first !== keys.phone)
      endingAlike.set(end, (endingAlike.get(end) ?? new Set([first])).add(keys.phone))
  })
  if (endingAlike.size === 0) return
  const spellings = new Map<string, string>()
  await forEachYielding(
    endingAlike.values(),
    (phones) => {
      for (const [phone, spelling] of unifyPhones(phones)) spellings.set(phone, spelling)
    },
    50,
  )
  for (const { keys } of people) keys.phone = spellings.get(keys.phone) ?? keys.phone
}

/** Decides what each row does. Mutates `customers` to reflect the planned writes. */
export async function planImport(rows: Row[], customers: Customer[]): Promise<Plan> {
  const aliases = customers.flatMap(
    (customer) => customer.aliases?.map((values) => ({ values, keys: keysOf(values), customer })) ?? [],
  )
  await alignPhoneKeys([...customers, ...aliases, ...rows])
  const merged = indexOf(aliases)
  const byId = new Map(aliases.map(({ values, customer }) => [values.id, customer]))
  if (rows.some((row) => row.id))
    await forEachYielding(customers, (customer) => byId.set(customer.id, customer))

  const plan: Plan = { creations: [], updates: [], updated: 0, unchanged: 0, errors: [], preview: [] }
  const errors = new Map<Row, string>()
  const usable = await usableRows(rows, byId, errors)
  // Invalid rows are indexed too, because they still show that two people share an email or phone.
  const file = indexOf([...usable, ...[...errors.keys()].filter((row) => row.fault)])
  const written = new Set<Row>()
  // Track more rows than the preview shows, because some may turn out to be ambiguous.
  const first = new Map<Row, Customer | undefined>(
    usable.slice(0, 10 * PREVIEW).map((row) => [row, undefined]),
  )
  const onMatch = (row: Row, customer: Customer) => first.has(row) && first.set(row, customer)

  function write(row: Row, customer: Customer | undefined): void {
    if (!customer) {
      const created = { id: '', linked: false, version: 0, values: { ...row.values }, keys: { ...row.keys } }
      written.add(row)
      plan.creations.push(created)
      customers.push(created)
      return
    }
    for (const field of changedFields(row, customer)) {
      written.add(row)
      if (customer.id && !customer.before) plan.updates.push(customer)
      customer.before ??= { line: row.line }
      customer.before[field] ??= customer.values[field]
      customer.values[field] = row.values[field]
      customer.keys[field] = row.keys[field]
    }
  }

  // One row's change can alter what another row matches. Matching repeats until the result is stable (at most
  // `MAX_ROUNDS` times), so that a second import of the same file changes nothing.
  let ambiguities = new Map<Row, string>()
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const lookup: Lookup = { byId, customers: indexOf(customers), file, merged, taken: new Map() }
    const decided = await matchRows(usable, lookup, onMatch)
    await forEachYielding(decided.writes, ([row, customer]) => write(row, customer))
    ambiguities = decided.ambiguities
    if (decided.writes.size === usable.length && [...decided.writes].every(isFullyApplied)) break
    if (decided.writes.size === 0 || (ambiguities.size === 0 && plan.updates.length === 0)) break
  }

  plan.updated = written.size - plan.creations.length
  await forEachYielding(rows, (row) => {
    if (written.has(row)) return
    const message = errors.get(row) ?? ambiguities.get(row)
    if (message) plan.errors.push({ line: row.line, message })
    else plan.unchanged++
  })
  for (const [row, customer] of first) {
    if (plan.preview.length === PREVIEW || (ambiguities.has(row) && !written.has(row))) continue
    const { name, email, phone } = (customer ?? row).values
    plan.preview.push({ line: row.line, name: name || null, email: email || null, phone: phone || null })
  }
  return plan
}

export const changedIn = ({ before }: Customer): (keyof Person)[] =>
  personFields.filter((field) => before?.[field] !== undefined)

/** Each stored value that the plan replaces. */
export const replacementsOf = ({ updates }: Plan) =>
  updates.flatMap(({ id: customerId, before, values }) =>
    personFields.flatMap((field) =>
      before?.[field]
        ? { line: before.line, customerId, field, before: before[field], after: values[field] }
        : [],
    ),
  )

/** In bytes, for the lists of the report and their JSON. */
export function sizeOfReport({ updates, errors }: Plan): number {
  let size = errors.reduce((sum, { message }) => sum + 200 + 4 * message.length, 0)
  for (const { before, values } of updates)
    for (const field of personFields)
      if (before?.[field]) size += 550 + 6 * (before[field].length + values[field].length)
  return size
}

/** Whether the record now has all of the row's values, so that no later round can change the match. */
const isFullyApplied = ([row, customer]: [Row, Customer | undefined]): boolean =>
  !customer || personFields.every((field) => !row.keys[field] || row.keys[field] === customer.keys[field])

/** Returns the rows to match, and adds the invalid and repeated rows to `errors`. */
async function usableRows(
  rows: Row[],
  byId: Map<string, Customer>,
  errors: Map<Row, string>,
): Promise<Row[]> {
  const usable: Row[] = []
  const firstLines = new Map<string, number>()
  await forEachYielding(rows, (row) => {
    const own = byId.get(row.id)
    const { name, email, phone } = row.keys
    const identity = own ? row.id : `${name}\n${email || phone}`
    const firstLine = firstLines.get(identity)

    // A record that the app wrote with plain SQL may fail our validation, but its export must still import.
    if (row.fault && !(own && changedFields(row, own).length === 0)) errors.set(row, row.fault)
    else if (firstLine) errors.set(row, `The row repeats line ${firstLine}.`)
    else {
      firstLines.set(identity, row.line)
      usable.push(row)
    }
  })
  return usable
}
