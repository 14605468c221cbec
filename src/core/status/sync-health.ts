import type { Database } from '../../base/db/connect.ts'
import { isReadOnly } from '../../base/db/read-only.ts'
import { readSubscribers } from '../events/waiting.ts'
import { scheduleRuns } from '../monitoring/tables.ts'
import { lastFinishedRun } from '../reconcile/runs.ts'
import { heartbeats } from '../reconcile/tables.ts'
import { countPending } from '../sync/pending.ts'
import { lastArrivals } from '../webhooks/arrivals.ts'
import { readContradictions } from '../webhooks/contradictions.ts'

/** The status route, the findings and the metrics are all built from this. */
export async function readSyncHealth(db: Database) {
  return {
    arrivals: await lastArrivals(db),
    beats: await db.select().from(heartbeats),
    run: await lastFinishedRun(db),
    subscribers: await readSubscribers(db),
    pending: await countPending(db),
    contradictions: await readContradictions(db),
    scheduleRanAt: (await db.select().from(scheduleRuns))[0]?.ranAt,
    isReadOnly: await isReadOnly(db),
  }
}

export type SyncHealth = Awaited<ReturnType<typeof readSyncHealth>>
