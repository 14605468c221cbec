/** jsonb does not keep the order of an object's keys. */
function inKeyOrder(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
}

export const isSame = (a: unknown, b: unknown): boolean =>
  a === b || (typeof a === 'object' && JSON.stringify(a, inKeyOrder) === JSON.stringify(b, inKeyOrder))

/** The values that differ from the row's, so that a write which changes nothing leaves no event. */
export function changedFields<T extends object>(row: T | undefined, values: Partial<T>): Partial<T> {
  const changes: Partial<T> = {}
  for (const field in values) {
    const value = values[field]
    if (value !== undefined && !isSame(value, row?.[field])) changes[field] = value
  }
  return changes
}

export function isEmpty(changes: object): boolean {
  return Object.keys(changes).length === 0
}
