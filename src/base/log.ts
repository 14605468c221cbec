import { AsyncLocalStorage } from 'node:async_hooks'
import { setUpFault } from './db/failures.ts'
import { Problem } from './errors.ts'

export const logLevels = ['debug', 'info', 'warn', 'error', 'silent'] as const
export type LogLevel = (typeof logLevels)[number]
type Level = Exclude<LogLevel, 'silent'>

/** Scalars only, so that no row or payload slips in whole. */
type Fields = Record<string, string | number | boolean | undefined>

/** An app's own logger, in pino's shape. */
export type Logger = Record<Level, (fields: Fields, message: string) => void>

/** The fields of the failure's log line, such as `requestId`, `subscriber` or `chore`, and its `message`. */
export interface ErrorContext extends Fields {
  during: 'request' | 'subscriber' | 'chore'
  message: string
}

export interface Reporting {
  /** Gets our log lines in place of the console. */
  logger?: Logger
  /** Gets the original error of every 5xx, failed subscriber and failed chore. Its message may hold personal data. */
  onError?(error: unknown, context: ErrorContext): unknown
}

export interface Log extends Record<Level, (message: string, fields?: Fields) => void> {
  /** Logs what may be logged of the error, and hands the error itself to the app's `onError`. */
  failure(message: string, error: unknown, fields: Fields & Pick<ErrorContext, 'during'>, level?: Level): void
}

const traces = new AsyncLocalStorage<string>()

/** Puts a request's W3C `traceparent` into every line that is logged during `work`. */
export function withTrace<T>(headers: Pick<Headers, 'get'> | undefined, work: () => T): T {
  const traceparent = headers?.get('traceparent')
  return traceparent && /^[\da-f]{2}-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}$/.test(traceparent)
    ? traces.run(traceparent, work)
    : work()
}

interface Output extends Reporting {
  writeLog(line: string): void
  waitUntil(work: Promise<void>): void
}

/** Without a `logger`, it writes one JSON object a line. */
export function createLog(threshold: LogLevel, { logger, onError, writeLog, waitUntil }: Output): Log {
  function traced<F extends Fields>(fields: F): F {
    const traceparent = traces.getStore()
    return traceparent ? { ...fields, traceparent } : fields
  }

  const at =
    (level: Level) =>
    (message: string, fields: Fields = {}) => {
      if (logLevels.indexOf(level) < logLevels.indexOf(threshold)) return
      if (logger) logger[level](traced(fields), message)
      else writeLog(JSON.stringify({ time: new Date().toISOString(), level, message, ...traced(fields) }))
    }
  const log: Log = {
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    failure(message, error, given, level = 'error') {
      const fields = { ...describeError(error), ...given }
      log[level](message, fields)
      if (!onError) return
      const report = async () => void (await onError(error, { ...traced(fields), message }))
      waitUntil(report().catch((fault) => log.error('onError failed', describeError(fault))))
    },
  }
  return log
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
