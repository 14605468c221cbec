import type { SQL } from 'drizzle-orm'
import { PgDialect } from 'drizzle-orm/pg-core'
import type postgres from 'postgres'
import type { Queryable } from './connect.ts'

export type Statement<Row> = (
  db: Queryable,
  ...values: unknown[]
) => postgres.PendingQuery<(Row & postgres.Row)[]>

/**
 * SQL of the busy paths, with $1, $2 and so on. It is built once, prepared, and handed to the driver
 * directly: Drizzle's building and row mapping took a tenth of a request's time.
 */
export function statement<Row = object>(query: SQL): Statement<Row> {
  const { sql: text } = new PgDialect().sqlToQuery(query)
  return (db, ...values) => {
    const client: postgres.Sql = '$client' in db ? db.$client : Reflect.get(db._.session, 'client')
    return client.unsafe(text, values as never[], { prepare: true })
  }
}
