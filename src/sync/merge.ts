import { changedFields } from '../db/changed-fields.ts'
import type { UserRow } from '../db/tables/users.ts'
import type { Sighting } from './fact.ts'
import type { Account } from './tables.ts'

const parts = [
  ['contact', 'contactAt'],
  ['providers', 'providersAt'],
  ['standing', 'standingAt'],
] as const

type Times = Partial<Pick<Account, (typeof parts)[number][1]>>

/** The ordering rule: an older fact never overwrites a newer one, and a tie goes to the later arrival. */
export function merge(row: UserRow | undefined, known: Times, fact: Sighting) {
  const values: Partial<UserRow> = { scope: fact.scope }
  const times: Times = {}

  for (const [part, time] of parts) {
    if (!fact[part] || (row && fact.at < (known[time] ?? 0))) continue
    Object.assign(values, fact[part])
    times[time] = fact.at
  }
  if (fact.name && !row?.nameSettled && !row?.globalName) values.globalName = fact.name

  return { changes: changedFields(row, values), times }
}
