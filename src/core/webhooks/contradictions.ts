import { and, gt, gte, sql } from 'drizzle-orm'
import type { Database } from '../../base/db/connect.ts'
import type { Scope } from '../../base/scope.ts'
import { contradictions } from './tables.ts'

/** Fewer than this can come from quick manual changes, which do not update Auth's timestamps. */
const MIN_TO_REPORT = 3

const isRecent = gt(contradictions.lastAt, sql`now() - interval '1 day'`)

export async function noteContradiction(db: Database, scope: Scope): Promise<void> {
  const lastAt = sql`now()`
  await db
    .insert(contradictions)
    .values({ scope, count: 1, lastAt })
    .onConflictDoUpdate({
      target: contradictions.scope,
      set: { count: sql`case when ${isRecent} then ${contradictions.count} + 1 else 1 end`, lastAt },
    })
}

/** The projects whose webhooks Auth keeps contradicting. */
export function readContradictions(db: Database) {
  return db
    .select()
    .from(contradictions)
    .where(and(isRecent, gte(contradictions.count, MIN_TO_REPORT)))
}
