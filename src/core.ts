import { ConfigError, type Environment, readDatabaseUrl, readLibraryConfig } from './base/config.ts'
import { connect, type DriverOptions } from './base/db/connect.ts'
import { registerAll } from './core/events/subscribers.ts'
import { tablesOf } from './core/feature.ts'
import { createLibrary, type Library, type MembersOf } from './core/library.ts'
import { featuresOf, type LibraryOptions, warnOfUnknownOptions } from './core/options.ts'
import type { Feature } from './core/services.ts'
import { migrate } from './platform/node/migrate.ts'
import { createRuntime } from './platform/node/runtime.ts'
import { startTimer } from './platform/node/timer.ts'

export * from './core/exports.ts'

export interface AuthSyncOptions<F extends Feature = Feature> extends LibraryOptions<F> {
  /** The settings, under the names of their environment variables. `process.env` by default. */
  env?: Environment
  /** A URL, or postgres.js options with or without one. `DATABASE_URL` by default. */
  database?: string | (DriverOptions & { url?: string })
  /** For a host that freezes the process after a response, such as Vercel. It gets the work that goes on by then. */
  waitUntil?(work: Promise<unknown>): void
}

export interface AuthSync extends Library {
  /** Brings our tables up to date. Run it before the app's own migrations, which refer to them. */
  migrate(): Promise<void>
  /** Starts the scheduled reconcile and the chores. Any number of instances may do so. */
  startSchedule(): void
  /** Stops the schedule, waits for work in progress, and closes the pool. */
  close(): Promise<void>
}

/** Checks the settings at once, and connects at the first query. The pool is its own, so the app cannot starve the guard. */
export function createAuthSync<const F extends Feature = Feature>(
  options: AuthSyncOptions<F> = {},
): AuthSync & MembersOf<F> {
  const { env = process.env, database = {}, waitUntil } = options
  if (waitUntil !== undefined && typeof waitUntil !== 'function')
    throw new ConfigError(['waitUntil must be a function'])
  const features = featuresOf(options)
  const config = readLibraryConfig(env, options)
  const { url: given, ...driver }: DriverOptions & { url?: string } =
    typeof database === 'string' ? { url: database } : database
  const url = given ?? (driver.host || driver.hostname || driver.path ? undefined : readDatabaseUrl(env))
  const { services, settle, close } = createRuntime(config, connect(url, config.database, driver), features, {
    waitUntil,
  })
  warnOfUnknownOptions(services.log, options)
  let stopTimer: (() => Promise<void>) | undefined

  const library = createLibrary<F>(services)

  return {
    ...library,
    // A serverless host freezes the process once it has answered.
    runSchedule: (how) => library.runSchedule(how).finally(settle),
    subscribe(name, handler, how) {
      library.subscribe(name, handler, how)
      services.defer('registration', registerAll(services))
    },
    async migrate() {
      await migrate(url, driver, tablesOf(features))
      await registerAll(services)
    },
    startSchedule() {
      stopTimer ??= startTimer(services)
    },
    async close() {
      await stopTimer?.()
      await close()
    },
  }
}
