import { alignPhoneKeys } from '../../../base/phones.ts'
import { type Person, personFields } from '../columns/person.ts'
import type { Row } from '../columns/row.ts'
import { forEachYielding } from '../formats/table.ts'
import { type Customer, changedFields, hasNoNewValues, indexOf, type Lookup } from './match.ts'
import { matchRows } from './match-rows.ts'

const MAX_ROUNDS = 6
const PREVIEW = 10

export interface Plan {
  creations: Customer[]
  updates: Customer[]
  unchanged: number
  errors: { line: number; message: string }[]
  /** The first good rows, as they are stored afterwards. */
  preview: ({ line: number } & Record<keyof Person, string | null>)[]
}

/** Decides what each row does. Mutates `customers` to reflect the planned writes. */
export async function planImport(rows: Row[], customers: Customer[]): Promise<Plan> {
  alignPhoneKeys([...customers, ...rows])
  const byId = new Map<string, Customer>()
  if (rows.some((row) => row.id))
    await forEachYielding(customers, (customer) => byId.set(customer.id, customer))

  const plan: Plan = { creations: [], updates: [], unchanged: 0, errors: [], preview: [] }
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
    written.add(row)
    if (!customer) {
      const created = { id: '', linked: false, values: { ...row.values }, keys: { ...row.keys } }
      plan.creations.push(created)
      customers.push(created)
      return
    }
    const differing = byId.has(row.id)
      ? personFields.filter((field) => row.values[field] && row.values[field] !== customer.values[field])
      : changedFields(row, customer)
    if (customer.id && !customer.changes) plan.updates.push(customer)
    change(customer, row, differing)
  }

  // One row's change can alter what another row matches. Matching repeats until the result is stable (at most
  // `MAX_ROUNDS` times), so that a second import of the same file changes nothing.
  let ambiguities = new Map<Row, string>()
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const lookup: Lookup = { customers: indexOf(customers), file, taken: new Map() }
    const decided = await matchRows(usable, lookup, byId, onMatch)
    await forEachYielding(decided.writes, ([row, customer]) => write(row, customer))
    ambiguities = decided.ambiguities
    if (decided.writes.size === usable.length && [...decided.writes].every(isFullyApplied)) break
    if (decided.writes.size === 0 || (ambiguities.size === 0 && plan.updates.length === 0)) break
  }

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

function change(customer: Customer, row: Row, differing: (keyof Person)[]): void {
  customer.changes ??= {}
  for (const field of differing) {
    customer.changes[field] = row.values[field]
    customer.values[field] = row.values[field]
    customer.keys[field] = row.keys[field]
  }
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
    if (row.fault && !(own && hasNoNewValues(row, own))) errors.set(row, row.fault)
    else if (firstLine) errors.set(row, `The row repeats line ${firstLine}.`)
    else {
      firstLines.set(identity, row.line)
      usable.push(row)
    }
  })
  return usable
}
