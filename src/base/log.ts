import { setUpFault } from './db/failures.ts'
import { Problem } from './errors.ts'

export const logLevels = ['debug', 'info', 'warn', 'error', 'silent'] as const
export type LogLevel = (typeof logLevels)[number]

type Fields = Record<string, string | number | boolean | undefined>
export type Log = Record<Exclude<LogLevel, 'silent'>, (message: string, fields?: Fields) => void>

/** Writes one JSON object a line. Fields are scalars, so that no row or payload slips in whole. */
export function createLog(threshold: LogLevel, write: (line: string) => void): Log {
  const at = (level: LogLevel) =>
    logLevels.indexOf(level) < logLevels.indexOf(threshold)
      ? () => {}
      : (message: string, fields?: Fields) =>
          write(JSON.stringify({ time: new Date().toISOString(), level, message, ...fields }))
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') }
}

/** What may be logged of an error. Never its message: drivers put query values and claims there. */
export function describeError(error: unknown): Fields {
  if (error instanceof Problem) return { code: error.code, reason: error.reason }
  if (!(error instanceof Error)) return { error: typeof error }
  const root = error.cause instanceof Error ? error.cause : error
  const frames = root.stack?.replace(root.message, '').match(/(?<=^ +at ).*/gm)
  return {
    error: root.name,
    reason: setUpFault(error) ?? ('code' in root ? String(root.code) : undefined),
    stack: frames?.slice(0, 6).join(' < '),
  }
}
