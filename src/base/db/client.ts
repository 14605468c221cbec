import type postgres from 'postgres'
import { SECOND } from '../time.ts'
import { databaseCode } from './failures.ts'
import { createParameterTypes, type ParameterTypes } from './parameter-types.ts'
import { failure, type Pool } from './pool.ts'
import { Query } from './query.ts'
import type { Lane } from './slots.ts'
import { ISOLATION, type Limits, pinIsolation, pinPlans, pinSettings } from './transaction-settings.ts'

// Every statement and transaction passes through here. To Drizzle these look like a postgres.js client.

type Sql = postgres.Sql | postgres.TransactionSql

export interface Client {
  unsafe(text: string, parameters?: unknown[], options?: { prepare?: boolean }): Query
  typed: postgres.Sql['typed']
}

export interface PoolClient extends Client {
  batch(queries: Query[], limits?: Limits): Promise<unknown[]>
  begin<T>(work: (client: Client) => Promise<T>): Promise<T>
}

export interface TransactionClient extends Client {
  limits: Partial<Limits>
}

const isRead = ({ text }: Query) => /^\s*select\b/i.test(text)

type DriverQuery = postgres.PendingQuery<postgres.Row[]>

/**
 * Hyperdrive promises that a setting holds only between these two. They share the batch's round trip, unless types
 * must be asked for, which the settings have to precede.
 */
async function betweenBeginAndCommit(
  driver: postgres.Sql,
  pins: DriverQuery[],
  queries: Query[],
  types: ParameterTypes,
) {
  // A socket error on Workers has no code.
  const sql = await driver
    .reserve()
    .catch((error) => Promise.reject(databaseCode(error) ? error : failure('CONNECTION_CLOSED')))
  const command = (text: string) => sql.unsafe(text, [], { prepare: true, simple: false })
  try {
    const [head, untyped] = [[command('begin'), ...pins], queries.filter(types.areMissing)]
    const early = untyped.length > 0 ? await sql.batch(head.splice(0)) : []
    for (const query of untyped) await types.ask(sql, query)
    const rest = await sql.batch([
      ...head,
      ...queries.map((query) => types.on(sql, query)),
      command('commit'),
    ])
    return [...early, ...rest].slice(1, -1)
  } catch (error) {
    await command('rollback').catch(() => {})
    throw error
  } finally {
    sql.release()
  }
}

/** For Hyperdrive it names every statement, where Drizzle would name only those that were prepared by hand. */
export function createClient(pool: Pool, lane: Lane, isHyperdrive: boolean): PoolClient {
  const { typed, options } = pool.driver
  const types = createParameterTypes(pool.driver, !isHyperdrive)
  const pin = (sql: Sql, limits?: Partial<Limits>, byIndex = true) =>
    pinSettings(sql, limits, options.connection.lock_timeout, byIndex)

  // Setting the transaction's settings is a third of the cost of the guard's read. So that read skips it
  // while the database's defaults are known to be right.
  let defaultsAreRightUntil = 0

  function clientOf(send: (query: Query) => Promise<unknown>): Client {
    return {
      typed,
      unsafe: (text, parameters = [], how) =>
        new Query(send, text, parameters, isHyperdrive || Boolean(how?.prepare)),
    }
  }

  function batch(queries: Query[], limits?: Limits): Promise<unknown[]> {
    const onlyReads = queries.every(isRead)
    const keepsPlans = !onlyReads || queries.some((query) => query.prepare)
    let attempts = 0
    return pool.use(lane, {
      isQuick: onlyReads && lane !== 'general',
      isRepeatable: () => onlyReads,
      async run(sql) {
        // A select can call a function that writes. Such a select must fail, so that a retry cannot write
        // twice.
        const again = onlyReads && attempts++ > 0 && !limits ? [sql`set transaction_read_only = on`] : []
        const trustsDefaults =
          lane === 'guard' && onlyReads && !limits && again.length === 0 && Date.now() < defaultsAreRightUntil
        const pins = trustsDefaults
          ? [pinPlans(sql)]
          : [pinIsolation(sql), ...again, pin(sql, limits, keepsPlans)]
        const results = await (isHyperdrive || queries.some(types.areMissing)
          ? betweenBeginAndCommit(sql, pins, queries, types)
          : sql.batch([...pins, ...queries.map((query) => types.on(sql, query))])
        ).catch(types.forgetIfStale)

        const server = results[pins.length - 1]?.[0]
        if (server?.wereRight) defaultsAreRightUntil = Date.now() + SECOND
        if (server?.isReadOnly) pool.leave(sql)
        // A standby may not have heard of a ban yet.
        if (server?.isStandby && lane === 'guard') throw failure('STANDBY')
        return results.slice(pins.length)
      },
    })
  }

  function inTransaction(sql: postgres.TransactionSql, isPinned = false, limits: Partial<Limits> = {}) {
    async function send(query: Query): Promise<unknown> {
      // Postgres takes "set transaction" only before the first query.
      if (/^set transaction/i.test(query.text)) return query.on(sql)
      const pins = isPinned ? [] : [pin(sql, limits)]
      isPinned = true
      if (query.standsAlone || types.areMissing(query)) await pins.pop()
      if (types.areMissing(query)) await types.ask(sql, query)
      const own = types.on(sql, query)
      return pins.length > 0 ? (await sql.batch([...pins, own]))[1] : own
    }
    const savepoint = (work: (client: Client) => Promise<unknown>): Promise<unknown> =>
      sql.savepoint((inner) => work(inTransaction(inner, isPinned, limits)))
    return { ...clientOf(send), savepoint, limits }
  }

  function begin<T>(work: (client: Client) => Promise<T>): Promise<T> {
    let hasBegun = false
    return pool.use(lane, {
      isRepeatable: () => !hasBegun,
      run: (sql) =>
        sql.begin(`isolation level ${ISOLATION}`, (tx) => {
          hasBegun = true
          return work(inTransaction(tx)).catch(types.forgetIfStale)
        }) as Promise<T>,
    })
  }

  const sendAlone = (query: Query) =>
    query.standsAlone
      ? pool.use(lane, { run: (sql) => query.on(sql), isRepeatable: () => false })
      : batch([query]).then(([rows]) => rows)
  return { ...clientOf(sendAlone), batch, begin }
}
