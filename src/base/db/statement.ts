import type { SQL } from 'drizzle-orm'
import { PgDialect } from 'drizzle-orm/pg-core'
import type { Client, PoolClient, TransactionClient } from './client.ts'
import type { Database, Queryable, Transaction } from './connect.ts'
import type { Query } from './query.ts'
import type { Limits } from './transaction-settings.ts'

export type Statement<Row> = (db: Queryable, ...values: unknown[]) => Query<Row>

const clientOf = <C extends Client>(db: Queryable): C => Reflect.get(db._.session, 'client')

const typeIds: Record<string, number> = {
  boolean: 16,
  int: 23,
  text: 25,
  'text[]': 1009,
  uuid: 2950,
  'uuid[]': 2951,
}

/**
 * SQL of the busy paths, with $1, $2 and so on. It is built once, prepared, and sent without
 * Drizzle, whose building and row mapping took a tenth of a request's time.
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
    const client = clientOf(db)
    const typed = values.map((value, place) => (types[place] ? client.typed(value, types[place]) : value))
    return client.unsafe(text, typed, { prepare: true }) as Query<Row>
  }
}

/** One of Drizzle's queries, as `runTogether` takes it. */
export function toQuery(db: Database, built: { toSQL(): { sql: string; params: unknown[] } }): Query {
  const { sql, params } = built.toSQL()
  return clientOf(db).unsafe(sql, params)
}

/**
 * Runs the queries as one transaction, in one round trip. Each sees what was committed before it began.
 * Work on the tables that we share with the app gives `limits`, since those may have any trigger or lock.
 */
export function runTogether<const Queries extends PromiseLike<unknown>[]>(
  db: Database,
  queries: Queries,
  limits?: Limits,
) {
  return clientOf<PoolClient>(db).batch(queries as never, limits) as Promise<{
    [Place in keyof Queries]: Awaited<Queries[Place]>
  }>
}

/** Call it before the transaction's first query, with which the limit is sent. */
export function limitLockWaits(tx: Transaction, millis: number): Transaction {
  clientOf<TransactionClient>(tx).limits.lock = millis
  return tx
}
