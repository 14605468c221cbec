import type postgres from 'postgres'
import { databaseCode } from '../../base/db/failures.ts'
import type { Step } from './adopt/plan.ts'

// A statement that waits for a table while holding another can deadlock with the app's traffic, and so
// can one that needs a stronger lock than it has. So every lock is taken first, at its strongest.

const ATTEMPTS = 50
const TABLE = String.raw`("?\w+"?\."?\w+"?)`

/** From the weakest lock to the strongest. */
const modes: [mode: string, statement: RegExp][] = [
  ['share', new RegExp(`^CREATE (?:UNIQUE )?INDEX .*?ON ${TABLE}`)],
  ['share row exclusive', new RegExp(`^ALTER TABLE .* REFERENCES ${TABLE}`)],
  ['share row exclusive', new RegExp(`^ALTER TABLE ${TABLE} ADD CONSTRAINT .* FOREIGN KEY`)],
  ['access exclusive', new RegExp(`^ALTER TABLE ${TABLE} (?!ADD CONSTRAINT .* FOREIGN KEY)`)],
]

/** Of the tables that exist already. */
async function locksFor(sql: postgres.TransactionSql, steps: Step[]): Promise<string[]> {
  const strongest = new Map<string, string>()
  for (const [mode, statement] of modes) {
    for (const step of steps) {
      const table = statement.exec(step.sql)?.[1]
      if (table) strongest.set(table.replaceAll('"', ''), mode)
    }
  }
  const existing =
    await sql`select name from unnest(${[...strongest.keys()]}::text[]) as name where to_regclass(name) is not null`
  return existing.map(({ name }) => `lock table ${name} in ${strongest.get(name)} mode`)
}

/** Waits long only for the first lock, while holding none. If a later one is busy, it releases all and starts with that one. */
async function takeAll(sql: postgres.TransactionSql, locks: string[]): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    let held = 0
    try {
      return await sql.savepoint(async (savepoint) => {
        const [{ lock_timeout: usual } = {}] = await savepoint`show lock_timeout`
        for (const lock of locks) {
          await savepoint.unsafe(lock)
          if (held++ === 0) await savepoint`set local lock_timeout = '100ms'`
        }
        await savepoint`select set_config('lock_timeout', ${usual}, true)`
      })
    } catch (error) {
      if (databaseCode(error) !== '55P03' || held === 0 || attempt === ATTEMPTS) throw error
      locks.unshift(...locks.splice(held, 1))
    }
  }
}

export async function runSteps(sql: postgres.TransactionSql, steps: Step[]): Promise<void> {
  await takeAll(sql, await locksFor(sql, steps))
  for (const step of steps) await sql.unsafe(step.sql)
}
