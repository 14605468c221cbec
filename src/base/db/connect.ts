import { drizzle, type PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import postgres from 'postgres'
import type { DatabaseConfig } from '../config.ts'
import { readZonelessTimes } from './zoneless.ts'

export type Database = PostgresJsDatabase & { $client: postgres.Sql }
export type Transaction = Parameters<Parameters<Database['transaction']>[0]>[0]
export type Queryable = Database | Transaction
export type DriverOptions = postgres.Options<Record<string, postgres.PostgresType>>

export function connect(
  url: string | undefined,
  config: DatabaseConfig,
  overrides?: DriverOptions,
): Database {
  const options: DriverOptions = {
    max: config.poolSize,
    // An outage or a backlog must end in a 503 within seconds, not in a request that hangs.
    connect_timeout: 3,
    queue_timeout: 4,
    query_timeout: 8,
    cancel_timeout: 1,
    backoff: () => 0.25,
    onnotice: () => {},
    connection: { application_name: 'auth-sync' },
    // Transaction poolers lose named statements, and Supavisor before 2.10 hangs on a pipeline.
    ...(config.pooler === 'transaction' && { prepare: false, max_pipeline: 1 }),
    ...overrides,
  }
  const db = drizzle({ client: url ? postgres(url, options) : postgres(options) })
  readZonelessTimes(db.$client)
  return db
}

/**
 * Keeps one value for each database client. Workers have a client for each request, so a promise
 * held this way is shared between requests on Node, and never on Workers, which forbid it.
 */
export function perDatabase<T>(create: (db: Database) => T): (db: Database) => T {
  const values = new WeakMap<Database, T>()
  return (db) => {
    let value = values.get(db)
    if (value === undefined) {
      value = create(db)
      values.set(db, value)
    }
    return value
  }
}
