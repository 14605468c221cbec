/** The app's tables prevented a change, although Postgres raised no error. The message contains no row data. */
export class Obstacle extends Error {
  override readonly name = 'Obstacle'
}

/** This code names the setting to change, because only the code is logged. */
const FULL = 'NO_ROOM_FOR_DATABASE_POOL_SIZE'

export const CONNECTION_LIMIT_HINT =
  'Postgres or its pooler has reached its connection limit. Lower DATABASE_POOL_SIZE until all instances together fit its limit.'

/**
 * Poolers close a connection with the same SQLSTATE whatever the cause (XX000 at Supabase), so only the
 * message tells the cause.
 */
function codeOfRefusal(code: string, message: string): string {
  if (code === '53300' || /max ?client|max_client_conn/i.test(message)) return FULL
  if (/SSL (connection is )?required|no encryption$/i.test(message)) return 'SSL_REQUIRED'
  // Only a name is taken from the message, never a value.
  const parameter =
    /^(42704|22023|55P02|08P01|42501)$/.test(code) &&
    /parameter(?: in options)?:? "?([\w.]+)/.exec(message)?.[1]
  if (parameter) return `REFUSED_PARAMETER ${parameter}`
  if (code !== 'XX000') return code
  return /tenant.*not found/i.test(message) ? 'UNKNOWN_TENANT' : 'CONNECTION_ENDED_BY_POOLER'
}

/** Postgres's own errors that say how the server is, or name a constraint, wherever they arise. */
const SAME_IN_A_TRIGGER = /^(22001|23|25006|40|53|55P03|57|58)/

/**
 * The SQLSTATE, or a code of the driver's or our own. Drizzle keeps the driver's error in `cause`. The app's
 * functions can raise any SQLSTATE, which then says nothing about the server, so theirs get a prefix.
 */
export function databaseCode(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined
  if ('code' in error && typeof error.code === 'string') {
    const { code, message } = error
    if (fieldOf(error, 'severity') === 'FATAL') return codeOfRefusal(code, message)
    const isRaised = /^exec_stmt_(raise|assert)$/.test(fieldOf(error, 'routine'))
    if (isRaised || (triggerOf(error) && !SAME_IN_A_TRIGGER.test(code))) return `TRIGGER_${code}`
    return code === '42501' && fieldOf(error, 'routine') === 'ExecWithCheckOptions' ? 'ROW_SECURITY' : code
  }
  if (error.cause instanceof Error) return databaseCode(error.cause)
  // A socket error on Workers has no code, only the query that the driver attaches to it.
  return error.name === 'Error' && 'query' in error ? 'CONNECTION_CLOSED' : undefined
}

const hasCode = (pattern: RegExp) => (error: unknown) => pattern.test(databaseCode(error) ?? '')

/** SQLSTATE class 23: a unique, foreign key, not-null or check constraint was violated. */
export const isConstraintViolation = hasCode(/^23/)
export const isUniqueViolation = hasCode(/^23505$/)
export const isLockTimeout = hasCode(/^55P03$/)
export const isStatementTimeout = hasCode(/^(57014|QUERY_TIMEOUT)$/)
export const isDeadlock = hasCode(/^(40P01|40001)$/)

/**
 * Whether trying again later can help: a lost connection (08), a rollback by the server (40), no
 * resources (53), a lock timeout, a shutdown (57), a read-only standby after a failover, a transaction that
 * was idle for too long, or a timeout or socket error in the driver.
 */
export const isOutage = (error: unknown): boolean => isAtConnectionLimit(error) || isInterruption(error)

const isInterruption = hasCode(
  /^(08|40|53|55P03|57|58|25006|25P03|STANDBY|CONNECT|QUEUE_TIMEOUT|QUERY_TIMEOUT|CANCEL_UNANSWERED|ERR_SSL_.*BAD_RECORD_MAC|E(CONN|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|HOST|NET))/,
)

/** The connection is gone, and what was sent on it may or may not have run. */
export const isLostConnection = hasCode(
  /^(CONNECTION_(CLOSED|SILENT|ENDED_BY_POOLER)|57P0[125]|08006|E(CONNRESET|PIPE|TIMEDOUT))$/,
)

/** Postgres or its pooler refused one more connection. */
export const isAtConnectionLimit = (error: unknown): boolean => databaseCode(error) === FULL

/** Postgres itself rejected the statement, so the connection still works and nothing was committed. */
export const isRefusal = (error: unknown): boolean =>
  fieldOf(error, 'severity') === 'ERROR' && !/^(08|57P|XX)/.test(databaseCode(error) ?? '')
/** One of the app's triggers or functions raised an error. */
export const isFromTrigger = hasCode(/^TRIGGER_/)
/** SQLSTATE class 22, such as a character that the database cannot hold. */
export const isBadValue = hasCode(/^22/)
export const isTooLong = hasCode(/^22001$/)

function fieldOf(error: unknown, name: string): string {
  const root = error instanceof Error && error.cause instanceof Error ? error.cause : error
  return Reflect.get(Object(root), name) ?? ''
}

export const sqlState = (error: unknown): string => fieldOf(error, 'code')

/** A trigger function takes no arguments. */
const triggerOf = (error: unknown) => /PL\/pgSQL\D*? ([\w."]+\(\))/.exec(fieldOf(error, 'where'))?.[1]

/** Says which table, column or constraint refused a change. The text contains no row data. */
export function describeViolation(error: unknown): string {
  // postgres.js and node-postgres name these fields differently.
  const field = (name: string) => fieldOf(error, `${name}_name`) || fieldOf(error, name)
  const table = `${field('schema')}.${field('table')}`
  const code = databaseCode(error)
  if (code === '23502') return `The column ${field('column')} of ${table} needs a value.`
  if (code === '23503' || code === '23001')
    return `The foreign key ${field('constraint')} of ${table} does not allow it.`
  return `The constraint ${field('constraint')} of ${table} does not allow it.`
}

const setUpFaults: [RegExp, string][] = [
  [/^28/, 'Postgres refuses the login in DATABASE_URL'],
  [
    /^UNKNOWN_TENANT$/,
    "Supabase's pooler does not know the user in DATABASE_URL. Check its project and region",
  ],
  [
    /^(26000|42P05)$/,
    'A prepared statement was lost. Behind a transaction pooler, set DATABASE_POOLER=transaction',
  ],
  [/^SSL_REQUIRED$/, 'Postgres refuses this login without TLS. Add sslmode=verify-full to DATABASE_URL'],
  [/^SSL_NOT_SUPPORTED$/, 'The database offers no TLS, which sslmode in DATABASE_URL asks for'],
  [/^ERR_TLS_CERT_ALTNAME/, "The database's certificate is not for the host in DATABASE_URL"],
  [
    /^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/,
    "The database's certificate, or the one in sslrootcert, is out of date, or this machine's clock is wrong",
  ],
  [
    /SELF_SIGNED_CERT|^(UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_|INVALID_(CA|PURPOSE))/,
    "The database's certificate is not signed by a trusted CA. Download your provider's CA certificate, and add sslrootcert=<its file> to DATABASE_URL",
  ],
  [
    /^(TLS_|ERR_(TLS|O?SSL)_|EPROTO$)/,
    'TLS with the database failed. Check sslmode, sslrootcert, sslcert and sslkey in DATABASE_URL',
  ],
  [/^REFUSED_PARAMETER/, 'Postgres or its pooler refuses a parameter in DATABASE_URL. Take it out'],
  [
    /^READ_ONLY_BY_DEFAULT$/,
    'default_transaction_read_only is on for the database or role in DATABASE_URL. Turn it off',
  ],
  [
    /^UNKNOWN_TIME_ZONE$/,
    "An adopted table has timestamps without a zone, and the connection's time zone is not recognised. Give the role in DATABASE_URL a time zone such as Europe/Berlin",
  ],
  [/^3D000$/, 'The database in DATABASE_URL does not exist'],
  [
    /^(42P01|42703|3F000)$/,
    "The database lacks auth-sync's tables or columns. Run: auth-sync migrate, or auth-sync adopt if it has tables of its own",
  ],
  [
    /^ROW_SECURITY$/,
    'A row-level security policy refuses a row from the role in DATABASE_URL. Give that role a policy for all commands, or BYPASSRLS',
  ],
  [/^42501$/, 'The role in DATABASE_URL lacks a privilege'],
]

/** Describes a database failure that will last until somebody fixes the set-up. */
export function setUpFault(error: unknown): string | undefined {
  const code = databaseCode(error) ?? ''
  const cause = setUpFaults.find(([pattern]) => pattern.test(code))?.[1]
  return cause && `${cause} (${code})`
}

/** Whether a constraint, trigger or lock stopped this one change, in a database that otherwise works. */
export const isObstacle = (error: unknown): boolean =>
  error instanceof Obstacle || (isRefusal(error) && !setUpFault(error))

/** Says what stopped a change. Unlike Postgres's own message, the text contains no row data. */
export function describeObstacle(error: unknown): string {
  if (error instanceof Obstacle) return error.message
  if (isConstraintViolation(error)) return describeViolation(error).slice(0, -1)
  if (isLockTimeout(error)) return 'Another transaction holds a lock on the row or its table'
  if (isStatementTimeout(error))
    return 'The statement timed out: look for a slow trigger, or a foreign key with no index'
  const code = databaseCode(error)
  const trigger = triggerOf(error)
  if (trigger) return `The trigger function ${trigger} raised an error (${sqlState(error)})`
  if (isFromTrigger(error)) return `A function in the database raised an error (${sqlState(error)})`
  if (isTooLong(error)) {
    const type = /character varying\(\d+\)/.exec(fieldOf(error, 'message'))?.[0] ?? 'limited length'
    return `A value, most likely the email, is too long for its column of type ${type}`
  }
  return (
    setUpFault(error) ??
    (code ? `Postgres refused it (${code})` : 'An unexpected error, which the log describes')
  )
}
