import type postgres from 'postgres'

/**
 * Drizzle asks for an unnamed statement unless a query was prepared by name, and Cloudflare warns that
 * Hyperdrive may hang on those. This names them all, in transactions and savepoints too.
 */
export function prepareAll(sql: postgres.Sql | postgres.TransactionSql): void {
  const { unsafe } = sql
  sql.unsafe = ((text: string, values: never[] = [], options?: postgres.UnsafeQueryOptions) =>
    Array.isArray(values)
      ? unsafe(text, values, { ...options, prepare: true })
      : unsafe(text, values)) as typeof unsafe

  for (const name of ['begin', 'savepoint']) {
    const open = Reflect.get(sql, name)
    if (!open) continue
    const preparing = (arg: unknown) =>
      typeof arg === 'function'
        ? (inner: postgres.TransactionSql) => {
            prepareAll(inner)
            return arg(inner)
          }
        : arg
    Reflect.set(sql, name, (...args: unknown[]) => open(...args.map(preparing)))
  }
}
