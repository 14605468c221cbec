import { PostgresError } from 'postgres'
import { ConfigError } from '../../base/config.ts'
import {
  CONNECTION_LIMIT_HINT,
  databaseCode,
  isAtConnectionLimit,
  isOutage,
  setUpFault,
} from '../../base/db/failures.ts'
import { describeError } from '../../base/log.ts'
import { SchemaError } from './migrate.ts'

export class UsageError extends Error {}

/** Says why a command failed, in words that its user can act on and that hold no data. */
export function explain(error: unknown): { message: string; isUsage?: boolean } {
  const code = databaseCode(error)
  if (error instanceof UsageError || (error instanceof Error && code?.startsWith('ERR_PARSE_ARGS'))) {
    return { message: error.message, isUsage: true }
  }
  if (error instanceof ConfigError || error instanceof SchemaError) return { message: error.message }
  if (error instanceof Error && 'syscall' in error && error.syscall === 'listen') {
    return { message: `Cannot listen at HOST and PORT (${code}). Set another PORT or HOST.` }
  }
  if (isAtConnectionLimit(error)) return { message: CONNECTION_LIMIT_HINT }
  if (isOutage(error))
    return {
      message: `Cannot use the database at DATABASE_URL (${code}). Check the URL, and that Postgres is running.`,
    }
  // Only the migrator gets the driver's errors unwrapped, and its statements hold nobody's data.
  if (error instanceof PostgresError) {
    const mend = error.severity === 'FATAL' && setUpFault(error)
    return { message: `Postgres refused: ${error.message} (${error.code})${mend ? `\n${mend}` : ''}` }
  }
  return { message: setUpFault(error) ?? `Unexpected failure: ${JSON.stringify(describeError(error))}` }
}
