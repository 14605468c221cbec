import type postgres from 'postgres'
import { SECOND, sleep } from '../time.ts'
import { databaseCode, isAtConnectionLimit, isLostConnection } from './failures.ts'
import { createSlots, type Lane } from './slots.ts'

// Connections die unnoticed while they are idle, as when a host freezes the process. Some then fail at
// their next use, and some never answer. A read finds that out, and the whole pool is then replaced.

const IDLE = SECOND
const SILENCE = SECOND
/** Limits how often the pool is replaced, so that a slow database is not flooded with new connections. */
const REPLACE_AT_MOST_EVERY = 10 * SECOND

/** The address may lead to a server that can write by now. */
const LEAVE_READ_ONLY_EVERY = SECOND

interface Work<T> {
  run(driver: postgres.Sql): Promise<T>
  /** Whether it has changed nothing so far, so that it may be run again. */
  isRepeatable(): boolean
  /** A read that is normally answered at once. */
  isQuick?: boolean
}

export interface Pool {
  readonly driver: postgres.Sql
  use<T>(lane: Lane, work: Work<T>): Promise<T>
  /** Gives up the connections, because this driver has reached a server that cannot write. */
  leave(driver: postgres.Sql): void
}

export const failure = (code: string) => Object.assign(new Error(code), { code })

const ping: Work<unknown> = {
  run: (driver) => driver`select now()`.simple(),
  isRepeatable: () => true,
  isQuick: true,
}

export function createPool(open: () => postgres.Sql, reserves: boolean): Pool {
  let current = { driver: open(), users: 0 }
  let [answeredAt, replacedAt] = [0, 0]
  const { max, queue_timeout: timeout } = current.driver.options
  const inSlot = createSlots(max, { reserves, timeout: timeout ?? 0 })

  function replace(): void {
    void current.driver.close()
    current = { driver: open(), users: 0 }
    replacedAt = Date.now()
  }

  function leave(driver: postgres.Sql): void {
    if (driver === current.driver && Date.now() > replacedAt + LEAVE_READ_ONLY_EVERY) replace()
  }

  function orSilence<T>(answer: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(failure('CONNECTION_SILENT')), SILENCE)
      answer.then(resolve, reject).finally(() => clearTimeout(timer))
    })
  }

  async function attempt<T>(work: Work<T>): Promise<T> {
    const used = current
    const wasOpen = used.driver.stats.idle > 0
    const isWatched = work.isQuick && wasOpen && Date.now() > replacedAt + REPLACE_AT_MOST_EVERY
    used.users++
    try {
      const result = await (isWatched ? orSilence(work.run(used.driver)) : work.run(used.driver))
      answeredAt = Date.now()
      return result
    } catch (error) {
      if (wasOpen && used === current && isLostConnection(error)) replace()
      if (databaseCode(error) === '25006') leave(used.driver)
      const { default_transaction_read_only: readOnly, in_hot_standby: standby } = used.driver
        .parameters as Record<string, unknown>
      throw databaseCode(error) === '25006' && readOnly === 'on' && standby !== 'on'
        ? failure('READ_ONLY_BY_DEFAULT')
        : error
    } finally {
      if (--used.users === 0 && used !== current) void used.driver.end({ timeout: 0 })
    }
  }

  async function persist<T>(work: Work<T>): Promise<T> {
    const until = Date.now() + (timeout ?? 0) * SECOND
    for (let repeats = 0; ; ) {
      const used = current
      try {
        return await attempt(work)
      } catch (error) {
        const wasDead =
          used !== current &&
          (isLostConnection(error) || databaseCode(error) === 'STANDBY') &&
          work.isRepeatable()
        // 0A000: a table has changed under a prepared statement, which the driver now prepares again.
        const wasStale = databaseCode(error) === '0A000'
        // When a pooler refuses one more connection, nothing was sent, and one of ours will soon be free.
        if (isAtConnectionLimit(error) && Date.now() < until) await sleep(25)
        else if (!(wasDead || wasStale) || ++repeats > 1) throw error
      }
    }
  }

  return {
    get driver() {
      return current.driver
    },
    leave,
    use: (lane, work) =>
      inSlot(lane, async () => {
        // Check an idle connection before a write: if the write itself hit a dead connection, we could not
        // tell whether it had committed.
        if (!work.isQuick && Date.now() > answeredAt + IDLE && current.driver.stats.idle > 0)
          await persist(ping)
        return persist(work)
      }),
  }
}
