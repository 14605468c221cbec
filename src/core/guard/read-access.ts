import { type Database, perDatabase } from '../../base/db/connect.ts'
import type { Scope } from '../../base/scope.ts'
import type { Token } from '../tokens/claims.ts'
import { type Access, queryAccess } from './access-query.ts'

const MAX_BATCH = 256

interface Waiter {
  scope: Scope
  token: Token
  resolve(access: Access): void
  reject(error: unknown): void
}

/**
 * Sends the reads of one turn of the event loop as one query. A request joins only a query that has
 * not left yet, so it sees all that was committed before it arrived.
 */
const readers = perDatabase((db) => {
  const waiters: Waiter[] = []

  async function send(batch: Waiter[]): Promise<void> {
    try {
      for (const [place, row] of (await queryAccess(db, batch)).entries()) batch[place]?.resolve(row)
    } catch (error) {
      for (const waiter of batch) waiter.reject(error)
    }
  }

  function flush(): void {
    while (waiters.length > 0) void send(waiters.splice(0, MAX_BATCH))
  }

  return (scope: Scope, token: Token) =>
    new Promise<Access>((resolve, reject) => {
      if (waiters.push({ scope, token, resolve, reject }) === 1) setImmediate(flush)
    })
})

export function readAccess(db: Database, scope: Scope, token: Token): Promise<Access> {
  return readers(db)(scope, token)
}
