import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import type postgres from 'postgres'
import { SECOND } from '../time.ts'
import { isFull } from './failures.ts'

const PAUSE = 25

/** What postgres.js calls to send a query and to fail it. Its types leave both out. */
interface Sendable {
  handler?(query: unknown): void
  reject(error: unknown): void
}

/**
 * When a pooler refuses one more connection while ours are all in transactions, postgres.js fails
 * everything that waits. None of that was sent, so it is put back in the queue until `queue_timeout`.
 */
export function waitForRoom(db: PostgresJsDatabase & { $client: postgres.Sql }): void {
  const { unsafe, options } = db.$client
  const transaction = db.transaction.bind(db)

  function patience(): (error: unknown) => boolean {
    const until = Date.now() + (options.queue_timeout ?? 0) * SECOND
    return (error) => isFull(error) && Date.now() < until
  }

  db.$client.unsafe = ((...args: Parameters<typeof unsafe>) => {
    const query = unsafe(...args) as unknown as Sendable
    const { handler, reject } = query
    const mayWait = patience()
    query.reject = (error) =>
      handler && mayWait(error) ? setTimeout(() => handler(query), PAUSE) : reject.call(query, error)
    return query
  }) as unknown as typeof unsafe

  db.transaction = async (work, config) => {
    const mayWait = patience()
    for (let begun = false; ; await new Promise((resolve) => setTimeout(resolve, PAUSE))) {
      try {
        return await transaction((tx) => {
          begun = true
          return work(tx)
        }, config)
      } catch (error) {
        if (begun || !mayWait(error)) throw error
      }
    }
  }
}
