import { isSame } from '../../base/db/changed-fields.ts'
import type { Instant } from '../../base/time.ts'
import { isInForce } from '../access/ban.ts'
import type { AuthValues } from '../projects/fact.ts'

// The app writes to the same columns as we do. Where Auth has a value, that value wins. Where Auth has none, we
// clear only a value that we wrote ourselves. But the app's ban is a decision of its own: it stays if it is the
// longer, since nothing is reported when a ban runs out, and otherwise returns when Auth's is lifted.

export interface Copyable extends AuthValues {
  /** It comes from an operator, and goes with the ban. */
  banReason: string | null
}
export type Field = keyof Copyable

/** By field. One that is absent has no such value. */
export interface Copies {
  said: Partial<Copyable>
  /** What the row held after our write, which a trigger or the column's type may have altered. */
  wrote: Partial<Copyable>
  /** The app's ban, with its reason, that our write replaced. */
  displaced: Partial<Copyable>
}

export const noCopies: Copies = { said: {}, wrote: {}, displaced: {} }

export const isBlank = (value: unknown): boolean =>
  value == null || value === '' || (Array.isArray(value) && value.length === 0)

const isAlike = (a: unknown, b: unknown) => isSame(a, b) || (isBlank(a) && isBlank(b))

/** Auth always has a value for these, so it always wins, and needs no record. */
const neverBlank: Field[] = ['isAnonymous', 'appMetadata', 'userMetadata']

function outranks(field: Field, value: unknown, apps: unknown, now: Instant): boolean {
  if (isBlank(apps) || neverBlank.includes(field)) return true
  if (field !== 'bannedUntil') return !isBlank(value)
  return isInForce(value as string | null, now) && String(value) >= String(apps)
}

/** Returns the changes to the row, and the copies after them. */
export function copyFromAuth(
  row: Partial<Copyable>,
  before: Copies,
  values: Partial<Copyable>,
  now: Instant,
): { changes: Partial<Copyable>; copies: Copies } {
  const changes: Partial<Copyable> = {}
  const copies = { said: { ...before.said }, wrote: { ...before.wrote }, displaced: { ...before.displaced } }

  for (const field of Object.keys(values) as Field[]) {
    const [value, current] = [values[field], row[field]]
    if (value === undefined) continue
    const isOurs = field in before.wrote && isAlike(current, before.wrote[field])
    const apps = isOurs ? before.displaced[field] : current
    const wins = outranks(field, value, apps, now)
    if (wins && isOurs && isSame(value, before.said[field])) continue

    const next = wins ? value : apps
    if (!isAlike(next, current)) Object.assign(changes, { [field]: next })
    for (const record of Object.values(copies)) delete record[field]
    if (isBlank(value) || neverBlank.includes(field)) continue
    Object.assign(copies.said, { [field]: value })
    if (wins) Object.assign(copies.wrote, { [field]: value })
    if (wins && field === 'bannedUntil' && apps && apps !== value) copies.displaced[field] = String(apps)
  }
  return { changes, copies }
}
