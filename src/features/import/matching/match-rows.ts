import { forEachYielding } from '../../../base/yielding.ts'
import type { Row } from '../columns/row.ts'
import {
  type Customer,
  changedFields,
  type Lookup,
  type Match,
  matchByEmail,
  matchById,
  matchByPhoneOrName,
  matchMerged,
  matchUnchanged,
} from './match.ts'

/**
 * Matches each row against the current customer records, trying the most reliable rule first. In the returned
 * `writes`, a row that maps to undefined creates a new record.
 */
export async function matchRows(
  rows: Row[],
  lookup: Lookup,
  onMatch: (row: Row, customer: Customer) => void,
) {
  const { byId, taken } = lookup
  const writes = new Map<Row, Customer | undefined>()
  const ambiguities = new Map<Row, string>()
  const matchedByPhoneOrName = new Map<Customer, Row>()
  let unmatched = rows

  /** Applies one matching rule. The rows for which it finds no record are left for the next rule. */
  async function runPass(
    matcher: (row: Row, lookup: Lookup) => Match,
    accept: (row: Row, customer: Customer) => void,
  ): Promise<void> {
    const left: Row[] = []
    await forEachYielding(unmatched, (row) => {
      const match = matcher(row, lookup)
      if (typeof match === 'string') ambiguities.set(row, match)
      else if (!match) left.push(row)
      else {
        accept(row, match)
        onMatch(row, match)
      }
    })
    unmatched = left
  }

  const conflictWith = (other: Row) => `Line ${other.line} matches the same customer.`

  /**
   * Returns the row that holds this record, if that row has a known id or an email. No other row can take the
   * record from it.
   */
  function rowMatchedByIdOrEmail(customer: Customer): Row | undefined {
    const owner = taken.get(customer)
    return owner && (byId.has(owner.id) || owner.keys.email) ? owner : undefined
  }

  function acceptById(row: Row, customer: Customer): void {
    if (row.id === customer.id) taken.set(customer, row)
    if (changedFields(row, customer).length > 0) writes.set(row, customer)
  }

  function acceptUnchanged(row: Row, customer: Customer): void {
    if (!rowMatchedByIdOrEmail(customer)) taken.set(customer, row)
  }

  function acceptByEmail(row: Row, customer: Customer): void {
    const owner = rowMatchedByIdOrEmail(customer)
    if (owner) {
      ambiguities.set(row, conflictWith(owner))
    } else {
      taken.set(customer, row)
      if (changedFields(row, customer).length > 0) writes.set(row, customer)
    }
  }

  /** If two rows match the same record by phone or name, both are reported and neither is written. */
  function acceptByPhoneOrName(row: Row, customer: Customer): void {
    const first = matchedByPhoneOrName.get(customer)
    if (first) {
      writes.delete(first)
      ambiguities.set(first, conflictWith(row)).set(row, conflictWith(first))
    } else {
      matchedByPhoneOrName.set(customer, row)
      if (changedFields(row, customer).length > 0) writes.set(row, customer)
    }
  }

  await runPass(matchById, acceptById)
  await runPass(matchUnchanged, acceptUnchanged)
  await runPass(matchMerged, acceptById)
  await runPass(matchByEmail, acceptByEmail)
  await runPass(matchByPhoneOrName, acceptByPhoneOrName)
  await forEachYielding(unmatched, (row) => writes.set(row, undefined))
  return { writes, ambiguities }
}
