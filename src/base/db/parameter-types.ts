import { LRUCache } from 'lru-cache'
import type postgres from 'postgres'
import { sqlState } from './failures.ts'
import type { Query } from './query.ts'

// Given a parameter with no type, the driver sends half of a statement, asks for the types, and then sends the rest.
// Postgres does not count that pause as idle, so a process that froze in it would keep its locks for ever. We
// therefore ask with a request of its own, and remember the answer, which also saves later round trips.

type Sql = postgres.ISql

/** Hyperdrive may hang on such a request, which has no name. There `asks` is false, and the driver does as it would. */
export function createParameterTypes({ typed }: postgres.Sql, asks: boolean) {
  const known = new LRUCache<string, readonly number[]>({
    maxSize: 500_000,
    sizeCalculation: (_, text) => text.length,
  })
  const Typed = typed(null, 0).constructor
  const isTyped = (value: unknown) => value instanceof Typed

  return {
    areMissing: ({ text, parameters }: Query): boolean =>
      asks && !parameters.every(isTyped) && !known.has(text),
    async ask(sql: Sql, { text, parameters }: Query): Promise<void> {
      known.set(text, (await sql.unsafe(text, parameters as never[], { prepare: false }).describe()).types)
    },
    /** Makes the driver's query, with the types that are known. */
    on(sql: Sql, query: Query) {
      const types = known.get(query.text)
      const withType = (value: unknown, place: number) =>
        isTyped(value) ? value : typed(value, types?.[place] ?? 0)
      return query.on(sql, types && query.parameters.map(withType))
    },
    /** The app may have changed the type of a column, so after such an error we ask again. */
    forgetIfStale(error: unknown): never {
      if (/^(22|42|XX)/.test(sqlState(error))) known.clear()
      throw error
    },
  }
}

export type ParameterTypes = ReturnType<typeof createParameterTypes>
