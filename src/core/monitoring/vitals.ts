import type { Database } from '../../base/db/connect.ts'
import { readSubscribers } from '../events/waiting.ts'
import { lastFinishedRun } from '../reconcile/runs.ts'
import { heartbeats } from '../reconcile/tables.ts'
import { countPending } from '../sync/pending.ts'
import { lastArrivals } from '../webhooks/arrivals.ts'
import { readContradictions } from '../webhooks/contradictions.ts'

/** What the database knows of how the sync is doing. The status, its findings and the metrics all start from this. */
export async function readVitals(db: Database) {
  const [arrivals, beats, run, subscribers, pending, contradictions] = await Promise.all([
    lastArrivals(db),
    db.select().from(heartbeats),
    lastFinishedRun(db),
    readSubscribers(db),
    countPending(db),
    readContradictions(db),
  ])
  return { arrivals, beats, run, subscribers, pending, contradictions }
}

export type Vitals = Awaited<ReturnType<typeof readVitals>>
