import { isSame } from '../../base/db/changed-fields.ts'
import type { Instant } from '../../base/time.ts'
import { isInForce } from '../access/ban.ts'
import type { AuthValues } from '../projects/fact.ts'

// The app writes to the same columns as we do. Where Auth has a value, that value wins. Where Auth has none, we
// clear only a value that we wrote ourselves.

export interface Copyable extends AuthValues {
  /** It comes from an operator, and goes with the ban. */
  banReason: string | null
}
export type Field = keyof Copyable

/** The values that we last wrote to the row. A field that is absent was never ours, or we have cleared it. */
export type Copies = Partial<Copyable>

export const isBlank = (value: unknown): boolean =>
  value == null || value === '' || (Array.isArray(value) && value.length === 0)

/** Auth always has a value for these, so it always wins, and needs no record. */
const neverBlank: Field[] = ['isAnonymous', 'appMetadata', 'userMetadata']

/** Returns the changes to the row, and the copies after them. */
export function copyFromAuth(
  row: Partial<Copyable>,
  before: Copies,
  values: Partial<Copyable>,
  now: Instant,
): { changes: Partial<Copyable>; copies: Copies } {
  const changes: Record<string, unknown> = {}
  const copies: Record<string, unknown> = { ...before }

  for (const field of Object.keys(values) as Field[]) {
    const [value, current] = [values[field], row[field]]
    if (value === undefined) continue
    const isTheApps = !isBlank(current) && !isSame(current, before[field])
    // A ban that has ended in Auth must not lift one of the app's.
    const isNone = field === 'bannedUntil' ? !isInForce(values.bannedUntil, now) : isBlank(value)
    const stays = isTheApps && isNone

    if (!stays && !isSame(value, current) && !(isBlank(value) && isBlank(current))) changes[field] = value
    if (stays || isBlank(value) || neverBlank.includes(field)) delete copies[field]
    else copies[field] = value
  }
  return { changes, copies }
}
