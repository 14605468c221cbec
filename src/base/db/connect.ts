import { drizzle, type PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import postgres from 'postgres'
import { ConfigError, type DatabaseConfig } from '../config.ts'
import { createClient } from './client.ts'
import { createPool } from './pool.ts'
import { type Lane, lanes as laneNames } from './slots.ts'
import { chooseTimeouts } from './timeouts.ts'
import { readUrl } from './url.ts'
import { readZonelessTimes } from './zoneless.ts'

export type Database = PostgresJsDatabase & {
  /**
   * The postgres.js client itself. Its queries skip our transaction settings, and can use a reserved
   * connection.
   */
  readonly $client: postgres.Sql
  /** The same pool, with one client for each kind of work. */
  lanes: Record<Lane, Database>
}
export type Transaction = Parameters<Parameters<Database['transaction']>[0]>[0]
export type Queryable = Database | Transaction
export type DriverOptions = postgres.Options<Record<string, postgres.PostgresType>>

/** False for a transaction, whether it is ours or the app's. */
export const isPool = (db: Queryable): db is Database => 'lanes' in db

interface Connection extends DatabaseConfig {
  /** Overrides our default. The URL and `overrides` override it in turn. */
  connectTimeout?: number
  /** For a Worker: the pool serves one request, and Cloudflare warns that Hyperdrive may hang on unnamed statements. */
  isHyperdrive?: boolean
}

/** Returns the `general` lane. It connects at the first query. */
export function connect(given: string | undefined, config: Connection, overrides?: DriverOptions): Database {
  const { url, isPooled, choosesTls } = readUrl(given)
  // As libpq does. Hyperdrive, and a socket that the app opens, see to TLS themselves.
  const prefersTls = !choosesTls && !config.isHyperdrive && !overrides?.socket
  const options: DriverOptions = {
    max: config.poolSize,
    backoff: () => 0.25,
    onnotice: () => {},
    connection: { application_name: 'auth-sync' },
    // Transaction poolers lose named statements, and Supavisor before 2.10 hangs on a pipeline.
    ...((isPooled || config.pooler === 'transaction') && { prepare: false, max_pipeline: 1 }),
    ...overrides,
    ssl: overrides?.ssl ?? (prefersTls ? 'prefer' : undefined),
    ...chooseTimeouts(url, overrides, config.connectTimeout),
  }
  const pool = createPool(() => {
    // Drizzle sets the driver's parsers for dates and JSON to those that it expects.
    const driver = drizzle({ client: openDriver(url, options) }).$client
    readZonelessTimes(driver)
    return driver
  }, !config.isHyperdrive)

  const lanes = {} as Database['lanes']
  for (const lane of laneNames) {
    const client = {
      ...createClient(pool, lane, Boolean(config.isHyperdrive)),
      options: { parsers: {}, serializers: {} },
    }
    const db = Object.assign(drizzle({ client: client as never as postgres.Sql }), { lanes })
    lanes[lane] = Object.defineProperty(db, '$client', { get: () => pool.driver })
  }
  return lanes.general
}

function openDriver(url: string, options: DriverOptions): postgres.Sql {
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
