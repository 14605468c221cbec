import { desc, lt, sql } from 'drizzle-orm'
import { LRUCache } from 'lru-cache'
import type { Database } from '../../base/db/connect.ts'
import type { Problem } from '../../base/errors.ts'
import type { Scope } from '../../base/scope.ts'
import { AuthFailure } from '../../base/supabase/auth-failure.ts'
import { SECOND } from '../../base/time.ts'
import type { Services } from '../services.ts'
import { type Refusal, refusals } from './tables.ts'

const notedAt = new WeakMap<Services, LRUCache<string, number>>()

/**
 * Records a refusal after the response is sent, and at most once a second for each cause, because anybody can
 * cause refusals at any rate.
 */
export function noteRefusal(services: Services, scope: Scope, kind: Refusal['kind'], problem: Problem): void {
  if (problem.code === 'database_unavailable') return
  const fields = problem.errors?.map(({ field }) => ` See ${field || 'its body'}.`).join('') ?? ''
  const whose = problem instanceof AuthFailure ? `we answered ${problem.status}, because Auth failed: ` : ''
  const cause = (whose + (problem.reason ?? problem.message + fields)).slice(0, 500)
  const noted = notedAt.get(services) ?? new LRUCache<string, number>({ max: 100 })
  notedAt.set(services, noted)
  const key = `${scope} ${kind} ${cause}`
  if (services.now() - (noted.get(key) ?? 0) < SECOND) return
  noted.set(key, services.now())

  const set = { refusedAt: sql`now()` }
  const note = async () =>
    services.db
      .insert(refusals)
      .values({ scope, kind, cause, ...set })
      .onConflictDoUpdate({ target: [refusals.scope, refusals.kind, refusals.cause], set })
  // A failure here is ignored: the refusal is already in the log, and other code reports a database that is
  // down.
  services.defer('noting a refusal', Promise.allSettled([note()]))
}

/** Newest first. */
export function readRefusals(db: Database): Promise<Refusal[]> {
  return db.select().from(refusals).orderBy(desc(refusals.refusedAt)).limit(20)
}

export async function purgeRefusals({ db }: Services): Promise<void> {
  await db.delete(refusals).where(lt(refusals.refusedAt, sql`now() - interval '1 day'`))
}
