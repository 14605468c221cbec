import type { SQL } from 'drizzle-orm'
import { PgDialect } from 'drizzle-orm/pg-core'
import type postgres from 'postgres'
import type { Queryable } from './connect.ts'

export type Statement<Row> = (
  db: Queryable,
  ...values: unknown[]
) => postgres.PendingQuery<(Row & postgres.Row)[]>

const typeIds: Record<string, number> = {
  boolean: 16,
  int: 23,
  text: 25,
  'text[]': 1009,
  uuid: 2950,
  'uuid[]': 2951,
}

/**
 * SQL of the busy paths, with $1, $2 and so on. It is built once, prepared, and handed to the driver
 * directly: Drizzle's building and row mapping took a tenth of a request's time.
 *
 * Cast each parameter somewhere, as in `$1::uuid`. The driver then need not ask Postgres for the types,
 * which on Workers and behind a pooler would be a round trip each time.
 */
export function statement<Row = object>(query: SQL): Statement<Row> {
  const { sql: text } = new PgDialect().sqlToQuery(query)
  const types: (number | undefined)[] = []
  for (const [, place, type = ''] of text.matchAll(/\$(\d+)::(\w+(?:\[])?)/g))
    types[Number(place) - 1] ??= typeIds[type]

  return (db, ...values) => {
    const client: postgres.Sql = '$client' in db ? db.$client : Reflect.get(db._.session, 'client')
    const typed = values.map((value, place) => (types[place] ? client.typed(value, types[place]) : value))
    return client.unsafe(text, typed as never[], { prepare: true })
  }
}
