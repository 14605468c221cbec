import type postgres from 'postgres'
import { fromTemplate } from './template.ts'

// A database or a role can have defaults that would change our results. Poolers and Hyperdrive keep no session
// state and pass on few start-up parameters, so every transaction sets what it needs, in the same round trip.
//
// The time zone stays as it is, because an adopted table's times without a zone were written in it (zoneless.ts).
// The search path keeps its schemas, which the app's triggers may rely on. Our own SQL names every schema.

/** In milliseconds: how long a statement may wait for a lock, and how long it may take in all. */
export interface Limits {
  lock: number
  total: number
}

type Sql = postgres.Sql | postgres.TransactionSql

export const ISOLATION = 'read committed'
const LOCK_TIMEOUT = '3s'
/** If our process freezes inside a transaction, Postgres ends it after this time, and other instances get its locks. */
export const IDLE_SECONDS = 10
const TEXT = 25

const HIDES_BUILT_INS = "pg_catalog.strpos(pg_catalog.current_setting('search_path'), 'pg_catalog') > 1"

// A connection keeps the plans of prepared statements, foreign keys and triggers. One that was made while a table
// was nearly empty would scan that table for ever, however large it grows. JIT is off because before Postgres 18,
// a scan that cannot be avoided then gets a cost that would start it.
const BY_INDEX =
  "pg_catalog.set_config('enable_seqscan', 'off', true) || pg_catalog.set_config('jit', 'off', true)"

/** What a connection may have reached after a failover. A standby's answers may be out of date. */
export const SERVER_STATE = `pg_catalog.pg_is_in_recovery() as "isStandby",
  pg_catalog.pg_is_in_recovery() or pg_catalog.current_setting('default_transaction_read_only')::boolean as "isReadOnly"`

// The first column is worked out before the others change anything.
const SETTINGS = `
  select pg_catalog.current_setting('default_transaction_isolation') = '${ISOLATION}'
      and pg_catalog.current_setting('datestyle') like 'ISO%' and pg_catalog.current_setting('intervalstyle') = 'postgres'
      and pg_catalog.current_setting('extra_float_digits')::int > 0 and pg_catalog.current_setting('standard_conforming_strings')::boolean
      and not ${HIDES_BUILT_INS} as "wereRight",
    pg_catalog.set_config('lock_timeout', $1, true),
    pg_catalog.set_config('idle_in_transaction_session_timeout', '${IDLE_SECONDS}s', true),
    case when $2 is not null then pg_catalog.set_config('statement_timeout', $2, true) end,
    pg_catalog.set_config('datestyle', 'ISO', true),
    pg_catalog.set_config('intervalstyle', 'postgres', true),
    pg_catalog.set_config('extra_float_digits', '1', true),
    pg_catalog.set_config('standard_conforming_strings', 'on', true),
    case when ${HIDES_BUILT_INS}
      then pg_catalog.set_config('search_path', pg_catalog.concat('pg_catalog, ', pg_catalog.current_setting('search_path')), true) end,
    case when $3 = 'true' then ${BY_INDEX} end,
    ${SERVER_STATE}, pg_catalog.now()`

const SET_ISOLATION = `set transaction_isolation = '${ISOLATION}'`
const PLANS = `select ${BY_INDEX}, ${SERVER_STATE}, pg_catalog.now()`

/** Must be the first statement of a batch that runs as one transaction. It lasts only for that transaction. */
export const pinIsolation = (sql: Sql) => fromTemplate(sql, SET_ISOLATION)

/**
 * Returns a row whose `wereRight` says whether the defaults were already right. `lockTimeout` is the one in
 * the URL, if any. `byIndex` is for a transaction whose plans may be kept.
 */
export function pinSettings(
  sql: Sql,
  limits?: Partial<Limits>,
  lockTimeout: unknown = LOCK_TIMEOUT,
  byIndex = false,
) {
  const values = [`${limits?.lock ?? lockTimeout}`, limits?.total?.toString() ?? null, `${byIndex}`]
  return fromTemplate(
    sql,
    SETTINGS,
    values.map((value) => sql.typed(value, TEXT)),
  )
}

/** In place of `pinSettings`, while the defaults are known to be right. */
export const pinPlans = (sql: Sql) => fromTemplate(sql, PLANS)
