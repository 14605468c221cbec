import type { Database, Transaction } from '../../base/db/connect.ts'
import type { UserRow } from '../../base/db/tables/users.ts'
import { transact } from '../../base/db/transact.ts'
import { recordEvents } from '../../core/events/record.ts'
import type { Actor, EventData, EventType } from '../../core/events/types.ts'
import { lockUser } from '../../core/users/locks.ts'

/** Whose record is changed, and by whom. */
export interface Subject {
  userId: string
  actor: Actor
}

export interface Change {
  tx: Transaction
  user: UserRow
  record(type: EventType, data?: EventData): Promise<void>
}

/**
 * Runs `work` in a transaction that locks the user's row, so `work` can read and then write without a race.
 */
export function changeRecords<T>(
  db: Database,
  { userId, actor }: Subject,
  work: (change: Change) => Promise<T>,
): Promise<T> {
  return transact(db, userId, async (tx) => {
    const user = await lockUser(tx, userId, actor.type === 'user' ? 'user_deleted' : 'not_found')
    return work({
      tx,
      user,
      record: (type, data) => recordEvents(tx, actor, { type, scope: user.scope, userId, data }),
    })
  })
}
