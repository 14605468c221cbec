export const isSame = (a: unknown, b: unknown): boolean =>
  a === b || (typeof a === 'object' && JSON.stringify(a) === JSON.stringify(b))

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
