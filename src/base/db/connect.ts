import { drizzle, type PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import postgres from 'postgres'
import { ConfigError, type DatabaseConfig } from '../config.ts'
import { chooseTimeouts } from './timeouts.ts'
import { waitForRoom } from './wait-for-room.ts'
import { readZonelessTimes } from './zoneless.ts'

export type Database = PostgresJsDatabase & { $client: postgres.Sql }
export type Transaction = Parameters<Parameters<Database['transaction']>[0]>[0]
export type Queryable = Database | Transaction
export type DriverOptions = postgres.Options<Record<string, postgres.PostgresType>>

/** `connectTimeout` replaces our default, and gives way to the URL and to `overrides`. */
export function connect(
  url: string | undefined,
  config: DatabaseConfig & { connectTimeout?: number },
  overrides?: DriverOptions,
): Database {
  const options: DriverOptions = {
    max: config.poolSize,
    backoff: () => 0.25,
    onnotice: () => {},
    connection: { application_name: 'auth-sync' },
    // Transaction poolers lose named statements, and Supavisor before 2.10 hangs on a pipeline.
    ...(config.pooler === 'transaction' && { prepare: false, max_pipeline: 1 }),
    ...overrides,
    ...chooseTimeouts(url, overrides, config.connectTimeout),
  }
  const db = drizzle({ client: createClient(url, options) })
  waitForRoom(db)
  readZonelessTimes(db.$client)
  return db
}

function createClient(url: string | undefined, options: DriverOptions): postgres.Sql {
  try {
    return url ? postgres(url, options) : postgres(options)
  } catch (error) {
    // The driver reads the certificates at once, and no other file.
    if (!(error instanceof Error && 'syscall' in error && 'code' in error)) throw error
    throw new ConfigError([
      `sslrootcert, sslcert or sslkey in DATABASE_URL names a file that cannot be read (${error.code})`,
    ])
  }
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
