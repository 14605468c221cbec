import { count, isNotNull, lt, or, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import { describeObstacle } from '../../base/db/failures.ts'
import { Problem } from '../../base/errors.ts'
import { isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { type PendingKind, pending } from '../access/tables.ts'
import type { EventType } from '../events/types.ts'
import type { UserKey } from '../projects/fact.ts'
import type { Services } from '../services.ts'

/** The result of applying a fact. */
export interface Outcome {
  events: EventType[]
  /** What kept the row from being written or erased. The chores try again. */
  obstacle?: { cause: string; error: unknown }
}

/** Says why work failed, without any personal data. */
export function causeOf(error: unknown): string {
  if (isAuthTrouble(error)) return `Supabase Auth gave no answer about the user: ${error.reason}`
  return error instanceof Problem ? (error.reason ?? error.code) : describeObstacle(error)
}

/** Queues a user's work for the chores, and returns the cause that the status will show. An erasure stays queued. */
export async function queueRetry(
  { db, log }: Services,
  { id, scope }: UserKey,
  kind: PendingKind,
  error: unknown,
): Promise<string> {
  const cause = causeOf(error)
  log.failure('work is left for the chores', error, { during: 'chore', scope, kind, reason: cause }, 'warn')
  await db.execute(sql`
    insert into ${pending} as p (id, scope, kind, cause) values (${id}, ${scope}, ${kind}, ${cause})
    on conflict (id, scope) do update set cause = excluded.cause, kind = case p.kind when 'erase' then p.kind else excluded.kind end`)
  return cause
}

/**
 * How many users have queued work, by cause. A first attempt counts only once it has clearly been
 * interrupted.
 */
export function countPending(db: Database) {
  const { scope, kind, cause, createdAt } = pending
  return db
    .select({ scope, kind, cause, users: count() })
    .from(pending)
    .where(or(isNotNull(cause), lt(createdAt, sql`now() - interval '1 minute'`)))
    .groupBy(scope, kind, cause)
    .orderBy(scope, kind, cause)
}
