import type postgres from 'postgres'
import type { DatabaseConfig } from '../../../base/config.ts'
import { connect } from '../../../base/db/connect.ts'
import { CONNECTION_LIMIT_HINT, isAtConnectionLimit } from '../../../base/db/failures.ts'
import { type Finding, fail, ok, warn } from '../../../core/monitoring/finding.ts'

/**
 * Checks encryption, the connection limit and the pooler, on separate connections. An unreachable database is
 * reported by `checkDatabase`.
 */
export async function* checkConnection(url: string, config: DatabaseConfig): AsyncGenerator<Finding> {
  const { poolSize } = config
  const client = connect(url, { poolSize: Math.max(poolSize, 2), pooler: 'none' }).$client
  try {
    yield* checkEncryption(client.options)

    const attempts = await Promise.allSettled(Array.from({ length: client.options.max }, client.reserve))
    const held = attempts.flatMap((attempt) => (attempt.status === 'fulfilled' ? [attempt.value] : []))
    const refused = attempts.some(
      (attempt) => attempt.status === 'rejected' && isAtConnectionLimit(attempt.reason),
    )
    if (held.length >= poolSize) {
      yield ok(
        `database: there is room for ${poolSize} connection(s), the number that each instance needs (DATABASE_POOL_SIZE)`,
      )
    } else if (refused) {
      const level = held.length > 0 ? warn : fail
      yield level(
        `database: there is room for only ${held.length} of ${poolSize} connection(s)`,
        CONNECTION_LIMIT_HINT,
      )
    }

    const [one, other] = held
    if (
      config.pooler === 'none' &&
      client.options.prepare &&
      one &&
      other &&
      (await losesStatements(one, other))
    ) {
      yield fail(
        'database: DATABASE_URL is a transaction pooler, which loses prepared statements',
        'Set DATABASE_POOLER=transaction.',
      )
    }
    for (const connection of held) connection.release()
  } finally {
    await client.end({ timeout: 1 })
  }
}

export function* checkEncryption({ host, path, ssl }: postgres.ParsedOptions): Generator<Finding> {
  const isLocal = path || host.every((name) => /^(localhost|127(\.\d+){3}|::1)$/.test(name))
  const isOptional = ssl === 'prefer' || ssl === 'allow'
  if (isLocal || (ssl && !isOptional)) return
  yield warn(
    `database: the connection to another machine ${isOptional ? 'may be' : 'is'} in plaintext`,
    "Unless the network is private, add sslmode=verify-full to DATABASE_URL, and sslrootcert=<file> for a provider's own CA.",
  )
}

/** Detects a transaction pooler: only there does a connection switch or share its server process. */
async function losesStatements(one: postgres.ReservedSql, other: postgres.ReservedSql): Promise<boolean> {
  const pids: number[] = []
  for (const sql of [one, one, other, other])
    pids.push((await sql`select pg_backend_pid() as pid`.simple())[0]?.pid)
  if (pids[0] === pids[1] && pids[2] === pids[3] && pids[0] !== pids[2]) return false

  // PgBouncer can keep prepared statements across server processes. If it does, it renames them.
  const carried = await one`
    select name from pg_prepared_statements where statement = current_query() and name like 'PGBOUNCER%'`
  return carried.length === 0
}
