/**
 * Runs a query as a prepared statement, which takes no planning, and one round trip where Drizzle
 * may take two. It is for the busy paths, and for queries whose text does not vary without bound.
 * Those that do not depend on each other can be awaited together, and then share one round trip.
 */
export function prepared<T>(query: { prepare(name: string): { execute(): Promise<T> } }): Promise<T> {
  // postgres.js identifies a prepared statement by its text, so the name does not matter.
  return query.prepare('').execute()
}
