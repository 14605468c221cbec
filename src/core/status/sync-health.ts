import type { Database } from '../../base/db/connect.ts'
import { isReadOnly } from '../../base/db/read-only.ts'
import { readSubscribers } from '../events/waiting.ts'
import { scheduleRuns } from '../monitoring/tables.ts'
import { lastFinishedRun } from '../reconcile/runs.ts'
import { heartbeats } from '../reconcile/tables.ts'
import { countPending } from '../sync/pending.ts'
import { lastArrivals } from '../webhooks/arrivals.ts'
import { readContradictions } from '../webhooks/contradictions.ts'

/**
 * Reads the sync's health from the database. The status route, the findings and the metrics are all built
 * from this.
 */
export async function readSyncHealth(db: Database) {
  const [arrivals, beats, run, subscribers, pending, contradictions, [schedule], readOnly] =
    await Promise.all([
      lastArrivals(db),
      db.select().from(heartbeats),
      lastFinishedRun(db),
      readSubscribers(db),
      countPending(db),
      readContradictions(db),
      db.select().from(scheduleRuns),
      isReadOnly(db),
    ])
  return {
    arrivals,
    beats,
    run,
    subscribers,
    pending,
    contradictions,
    scheduleRanAt: schedule?.ranAt,
    isReadOnly: readOnly,
  }
}

export type SyncHealth = Awaited<ReturnType<typeof readSyncHealth>>
