import {
  type Customer,
  indexOf,
  type Lookup,
  type Match,
  matchByEmail,
  matchByPhoneOrName,
  matchUnchanged,
} from './match.ts'
import { keysOf, type Person, traits } from './person.ts'
import type { Row } from './row.ts'
import { each } from './table.ts'

const MAX_ROUNDS = 6

export interface Plan {
  creations: Customer[]
  /** Only the traits that change, so that an edit made meanwhile to another is kept. */
  updates: Map<Customer, Partial<Person>>
  unchanged: number
  errors: { line: number; message: string }[]
}

/** Decides what each row does. It changes `customers` as the database will be changed. */
export async function planImport(rows: Row[], customers: Customer[]): Promise<Plan> {
  const byId = new Map<string, Customer>()
  await each(customers, (customer) => byId.set(customer.id, customer))

  const plan: Plan = { creations: [], updates: new Map(), unchanged: 0, errors: [] }
  const errors = new Map<Row, string>()
  const usable = await screen(rows, byId, errors)
  const file = await indexOf(usable)
  const written = new Set<Row>()

  function write(row: Row, customer: Customer | undefined): void {
    written.add(row)
    if (!customer) {
      const created = { id: crypto.randomUUID(), linked: false, values: row.values, keys: row.keys }
      plan.creations.push(created)
      customers.push(created)
      return
    }
    const compared = byId.has(row.id) ? 'values' : 'keys'
    const differing = traits.filter(
      (trait) => row.values[trait] && row[compared][trait] !== customer[compared][trait],
    )
    const changes = Object.fromEntries(differing.map((trait) => [trait, row.values[trait]]))
    customer.values = { ...customer.values, ...changes }
    customer.keys = keysOf(customer.values)
    if (byId.has(customer.id)) plan.updates.set(customer, { ...plan.updates.get(customer), ...changes })
  }

  // One row's change can alter what another matches. Going round until nothing moves is what makes
  // a second import of the same file change nothing.
  let doubts = new Map<Row, string>()
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const lookup: Lookup = { customers: await indexOf(customers), file, taken: new Map() }
    const decided = await decide(usable, lookup, byId)
    await each(decided.writes, ([row, customer]) => write(row, customer))
    doubts = decided.doubts
    if (decided.writes.size === 0 || (doubts.size === 0 && plan.updates.size === 0)) break
  }

  await each(rows, (row) => {
    if (written.has(row)) return
    const message = errors.get(row) ?? doubts.get(row)
    if (message) plan.errors.push({ line: row.line, message })
    else plan.unchanged++
  })
  return plan
}

/** A blank cell says nothing, so an import never clears a value. */
function saysNothingNew(row: Row, customer: Customer): boolean {
  return traits.every((trait) => !row.values[trait] || row.values[trait] === customer.values[trait])
}

/** Sets aside the bad rows and the repeats. */
async function screen(rows: Row[], byId: Map<string, Customer>, errors: Map<Row, string>): Promise<Row[]> {
  const usable: Row[] = []
  const firstLines = new Map<string, number>()
  await each(rows, (row) => {
    const own = byId.get(row.id)
    const { name, email, phone } = row.keys
    const identity = own ? row.id : `${name}\n${email || phone}`
    const firstLine = firstLines.get(identity)

    // What the app stored with plain SQL need not pass our checks, and must still import back.
    if (row.fault && !(own && saysNothingNew(row, own))) errors.set(row, row.fault)
    else if (firstLine) errors.set(row, `The row repeats line ${firstLine}.`)
    else {
      firstLines.set(identity, row.line)
      usable.push(row)
    }
  })
  return usable
}

/** Matches every row against the customers as they now are, the surest kind of match first. */
async function decide(rows: Row[], lookup: Lookup, byId: Map<string, Customer>) {
  const { taken } = lookup
  const writes = new Map<Row, Customer | undefined>()
  const doubts = new Map<Row, string>()

  /** Gives the rows that the matcher knew nobody for. */
  async function pass(
    open: Row[],
    matcher: (row: Row) => Match,
    claim: (row: Row, customer: Customer) => void,
  ): Promise<Row[]> {
    const left: Row[] = []
    await each(open, (row) => {
      const match = matcher(row)
      if (typeof match === 'string') doubts.set(row, match)
      else if (match) claim(row, match)
      else left.push(row)
    })
    return left
  }
  const isSure = (row: Row) => byId.has(row.id) || row.keys.email !== ''
  const contested = (other: Row) => `Line ${other.line} matches the same customer.`

  let open = await pass(
    rows,
    (row) => byId.get(row.id),
    (row, customer) => {
      taken.set(customer, row)
      if (!saysNothingNew(row, customer)) writes.set(row, customer)
    },
  )
  open = await pass(
    open,
    (row) => matchUnchanged(row, lookup.customers),
    (row, customer) => {
      const holder = taken.get(customer)
      if (!holder || !isSure(holder)) taken.set(customer, row)
    },
  )
  open = await pass(
    open,
    (row) => matchByEmail(row, lookup),
    (row, customer) => {
      const holder = taken.get(customer)
      if (holder && isSure(holder)) doubts.set(row, contested(holder))
      else {
        taken.set(customer, row)
        writes.set(row, customer)
      }
    },
  )

  // Two rows that both resemble one customer: neither gets them.
  const suitors = new Map<Customer, Row>()
  open = await pass(
    open,
    (row) => matchByPhoneOrName(row, lookup),
    (row, customer) => {
      const first = suitors.get(customer)
      if (first) {
        writes.delete(first)
        doubts.set(first, contested(row)).set(row, contested(first))
      } else {
        suitors.set(customer, row)
        writes.set(row, customer)
      }
    },
  )

  await each(open, (row) => writes.set(row, undefined))
  return { writes, doubts }
}
