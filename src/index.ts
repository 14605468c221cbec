import { type Environment, readConfig, readDatabaseUrl } from './base/config.ts'
import { connect, type DriverOptions } from './base/db/connect.ts'
import { createLibrary, type Library, type LibraryOptions } from './core/library.ts'
import { migrate } from './platform/node/migrate.ts'
import { createRuntime } from './platform/node/runtime.ts'
import { startTimer } from './platform/node/timer.ts'

export { ConfigError } from './base/config.ts'
export type { Role } from './base/db/tables/companies.ts'
export { Problem, type ProblemCode } from './base/errors.ts'
export type { Event } from './core/events/read.ts'
export type { UserEnv } from './core/guard/guard.ts'
export type { User } from './core/sync/user.ts'
export type { MemberEnv } from './features/companies/role-guard.ts'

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
