import { type Environment, readConfig, readDatabaseUrl } from './config.ts'
import { connect, type DriverOptions } from './db/connect.ts'
import { createLibrary, type Library, type LibraryOptions } from './library.ts'
import { migrate } from './node/migrate.ts'
import { createRuntime } from './node/runtime.ts'
import { startTimer } from './node/timer.ts'

export type { MemberEnv } from './companies/role-guard.ts'
export { ConfigError } from './config.ts'
export type { Role } from './db/tables/companies.ts'
export { Problem, type ProblemCode } from './errors.ts'
export type { Event } from './events/read.ts'
export type { UserEnv } from './guard/guard.ts'
export type { User } from './sync/user.ts'

export interface AuthSyncOptions extends LibraryOptions {
  /** The settings, under the names of their environment variables. `process.env` by default. */
  env?: Environment
  /** A URL, or postgres.js options with or without one. `DATABASE_URL` by default. */
  database?: string | (DriverOptions & { url?: string })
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
export function createAuthSync({
  env = process.env,
  database = {},
  ...options
}: AuthSyncOptions = {}): AuthSync {
  const config = readConfig(env)
  const { url: given, ...driver }: DriverOptions & { url?: string } =
    typeof database === 'string' ? { url: database } : database
  const url = given ?? (driver.host || driver.hostname || driver.path ? undefined : readDatabaseUrl(env))
  const { services, close } = createRuntime(config, connect(url, config.database, driver))
  let stopTimer: (() => Promise<void>) | undefined

  return {
    ...createLibrary(services, options),
    async migrate() {
      await migrate(url, driver)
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
