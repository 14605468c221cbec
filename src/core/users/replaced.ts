import { isSame } from '../../base/db/changed-fields.ts'
import { isBlank } from './copy-rules.ts'
import type { Row } from './state.ts'
import { type Column, columnName } from './write-row.ts'

/** By column of users.users, how many values a dry run would replace or clear. */
export type Replaced = Record<string, number>

/** Our own bookkeeping, which holds nothing of the app's. */
const unreported = ['nameSettled', 'authName', 'authAvatar']

/** Adds one row's changes. Filling an empty column replaces nothing. */
export function countReplaced(
  counts: Replaced | undefined,
  row: Partial<Row> | undefined,
  changes: Partial<Row>,
): Replaced | undefined {
  for (const field of Object.keys(changes) as Column[]) {
    if (!row?.[field] || isBlank(row[field]) || isSame(row[field], {}) || unreported.includes(field)) continue
    const name = columnName(field)
    counts = { ...counts, [name]: (counts?.[name] ?? 0) + 1 }
  }
  return counts
}

export function describeReplaced(counts: Replaced): string {
  const columns = Object.keys(counts).sort()
  return columns.map((column) => `${counts[column]} in ${column}`).join(', ')
}
