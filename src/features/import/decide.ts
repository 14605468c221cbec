import {
  type Customer,
  changedTraits,
  type Lookup,
  type Match,
  matchByEmail,
  matchByPhoneOrName,
  matchUnchanged,
  saysNothingNew,
} from './match.ts'
import type { Row } from './row.ts'
import { each } from './table.ts'

/** Matches every row against the customers as they now are, the surest kind of match first. A write to no customer is a new one. */
export async function decide(
  rows: Row[],
  lookup: Lookup,
  byId: Map<string, Customer>,
  onMatch: (row: Row, customer: Customer) => void,
) {
  const { taken } = lookup
  const writes = new Map<Row, Customer | undefined>()
  const doubts = new Map<Row, string>()
  const suitors = new Map<Customer, Row>()
  let open = rows

  /** Leaves open the rows that the matcher knows nobody for. */
  async function pass(
    matcher: (row: Row, lookup: Lookup) => Match,
    claim: (row: Row, customer: Customer) => void,
  ): Promise<void> {
    const left: Row[] = []
    await each(open, (row) => {
      const match = matcher(row, lookup)
      if (typeof match === 'string') doubts.set(row, match)
      else if (!match) left.push(row)
      else {
        claim(row, match)
        onMatch(row, match)
      }
    })
    open = left
  }

  const contested = (other: Row) => `Line ${other.line} matches the same customer.`

  /** The row that has this customer by id or email, which no other row can displace. */
  function sureHolder(customer: Customer): Row | undefined {
    const holder = taken.get(customer)
    return holder && (byId.has(holder.id) || holder.keys.email) ? holder : undefined
  }

  function claimById(row: Row, customer: Customer): void {
    taken.set(customer, row)
    if (!saysNothingNew(row, customer)) writes.set(row, customer)
  }

  function claimUnchanged(row: Row, customer: Customer): void {
    if (!sureHolder(customer)) taken.set(customer, row)
  }

  function claimByEmail(row: Row, customer: Customer): void {
    const holder = sureHolder(customer)
    if (holder) {
      doubts.set(row, contested(holder))
    } else {
      taken.set(customer, row)
      if (changedTraits(row, customer).length > 0) writes.set(row, customer)
    }
  }

  /** Of two rows that both resemble one customer, neither gets them. */
  function claimByLikeness(row: Row, customer: Customer): void {
    const first = suitors.get(customer)
    if (first) {
      writes.delete(first)
      doubts.set(first, contested(row)).set(row, contested(first))
    } else {
      suitors.set(customer, row)
      if (changedTraits(row, customer).length > 0) writes.set(row, customer)
    }
  }

  await pass((row) => byId.get(row.id), claimById)
  await pass(matchUnchanged, claimUnchanged)
  await pass(matchByEmail, claimByEmail)
  await pass(matchByPhoneOrName, claimByLikeness)
  await each(open, (row) => writes.set(row, undefined))
  return { writes, doubts }
}
