/** The SQLSTATE or the driver's own code. Drizzle keeps the driver's error in `cause`. */
export function databaseCode(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined
  if ('code' in error && typeof error.code === 'string') return error.code
  if (error.cause instanceof Error) return databaseCode(error.cause)
  // A socket error on Workers has no code, only the query that the driver attaches to it.
  return error.name === 'Error' && 'query' in error ? 'CONNECTION_CLOSED' : undefined
}

const hasCode = (pattern: RegExp) => (error: unknown) => pattern.test(databaseCode(error) ?? '')

/** SQLSTATE class 23: a unique, foreign key, not-null or check constraint said no. */
export const isConstraintViolation = hasCode(/^23/)
export const isUniqueViolation = hasCode(/^23505$/)
export const isDeadlock = hasCode(/^(40P01|40001)$/)

/**
 * Whether trying again later can help: a lost connection (08), a rollback by the server (40), no
 * resources (53), a lock timeout, a shutdown (57), a read-only standby after a failover, or a timeout
 * or socket error in the driver.
 */
export const isOutage = hasCode(
  /^(08|40|53|55P03|57|58|25006|CONNECT|QUEUE_TIMEOUT|QUERY_TIMEOUT|CANCEL_UNANSWERED|TLS_|E(CONN|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|HOST|NET))/,
)

export const isTooLong = hasCode(/^22001$/)

/** Says which table, column or constraint refused a change. It holds no value. */
export function describeViolation(error: unknown): string {
  const root = error instanceof Error && error.cause instanceof Error ? error.cause : error
  const field = (name: string): string => Reflect.get(Object(root), `${name}_name`) ?? ''
  const table = `${field('schema')}.${field('table')}`
  const code = databaseCode(error)
  if (code === '23502') return `The column ${field('column')} of ${table} needs a value.`
  if (code === '23503' || code === '23001')
    return `The foreign key ${field('constraint')} of ${table} does not allow it.`
  return `The constraint ${field('constraint')} of ${table} does not allow it.`
}

const setUpFaults: [RegExp, string][] = [
  [/^28/, 'Postgres refuses the login in DATABASE_URL'],
  [/^3D000$/, 'The database in DATABASE_URL does not exist'],
  [
    /^(42P01|42703|3F000)$/,
    'The database lacks our tables or columns. Run: auth-sync migrate, or auth-sync adopt if it has tables of its own',
  ],
  [/^42501$/, 'The role in DATABASE_URL lacks a privilege'],
]

/** Names a failure of the database that lasts until somebody mends the set-up. */
export function setUpFault(error: unknown): string | undefined {
  const code = databaseCode(error) ?? ''
  const cause = setUpFaults.find(([pattern]) => pattern.test(code))?.[1]
  return cause && `${cause} (${code})`
}
