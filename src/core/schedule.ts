import { sql } from 'drizzle-orm'
import { ConfigError } from '../base/config.ts'
import type { Scope } from '../base/scope.ts'
import { UNREADABLE_HINT } from '../base/supabase/auth-failure.ts'
import { MINUTE, SECOND, sleep } from '../base/time.ts'
import { blankExternalIds, purgeEvents } from './events/purge.ts'
import { runSubscriber } from './events/run-subscriber.ts'
import { requireSchema } from './health.ts'
import { purgeRefusals } from './monitoring/refusals.ts'
import { scheduleRuns } from './monitoring/tables.ts'
import { examineAndRecordProject } from './projects/own-project.ts'
import { agreeingScopes } from './reconcile/heartbeat.ts'
import { groupsOf, isFailure } from './reconcile/progress.ts'
import { type ReconcileOptions, reconcile } from './reconcile/reconcile.ts'
import { lastFinishedRun, openRun, unfinishedRun } from './reconcile/runs.ts'
import type { Services } from './services.ts'
import { purgeSessions } from './sessions/purge.ts'
import { retryPending } from './sync/retry.ts'
import { removeQueuedAvatars } from './users/avatar-removal.ts'

// The work of each minute. Any number of instances may do it at once.

export type Slice = Pick<ReconcileOptions, 'maxCalls' | 'signal'>

async function noteRun({ db }: Services): Promise<void> {
  await db
    .insert(scheduleRuns)
    .values({})
    .onConflictDoUpdate({ target: scheduleRuns.id, set: { ranAt: sql`now()` } })
}

async function checkProjects(services: Services): Promise<void> {
  await Promise.all(services.config.scopes.map((scope) => examineAndRecordProject(services, scope, false)))
}

export async function runChores(services: Services, { signal }: Slice = {}): Promise<void> {
  // No chore may touch a table that is not migrated or adopted yet.
  await requireSchema(services)
  // The core's chores include all that erasure needs, whichever features are on.
  const chores = [
    {
      noteRun,
      checkProjects,
      purgeSessions,
      purgeEvents,
      blankExternalIds,
      purgeRefusals,
      removeQueuedAvatars,
    },
    { retryPending: () => retryPending(services, signal) },
    ...services.features.map((feature) => feature.chores ?? {}),
  ]
  for (const [name, chore] of chores.flatMap((some) => Object.entries(some))) {
    try {
      await chore(services)
    } catch (error) {
      services.log.failure(`${name} failed`, error, { during: 'chore', chore: name })
    }
  }
}

/** Starts a run if the interval has passed, unless every project's heartbeat shows that its rows are right. */
async function openRunIfDue(services: Services): Promise<boolean> {
  const { db, config, now } = services
  if (config.reconcileIntervalMinutes === 0) return false
  const last = await lastFinishedRun(db)
  if (last?.finishedAt && now() - last.finishedAt.getTime() < config.reconcileIntervalMinutes * MINUTE)
    return false

  // A scope's first listing, and the one after a failure, are never skipped.
  const wentWell = (scope: Scope) =>
    last !== undefined && !last.progress.tallies[scope].error && !last.progress.tallies[scope].held
  const agreed = (await agreeingScopes(services)).filter(wentWell)
  if (config.scopes.every((scope) => agreed.includes(scope))) return false
  await openRun(services, false, agreed)
  return true
}

/** Goes on with an unfinished run, or starts one that is due. */
export async function reconcileIfDue(services: Services, slice: Slice): Promise<void> {
  if (!(await unfinishedRun(services.db)) && !(await openRunIfDue(services))) return
  const result = await reconcile(services, slice)
  if (result.status === 'busy' || result.status === 'paused') return

  for (const group of groupsOf(services.config)) {
    const { error, obstacle, replaced: _, ...counts } = result.tallies[group]
    services.log[isFailure(result.tallies[group]) ? 'error' : 'info']('reconciled', {
      group,
      ...counts,
      obstacle: obstacle ?? undefined,
      error: error ?? (counts.unreadable ? UNREADABLE_HINT : undefined),
    })
  }
}

/** How long work that is under way when the time is up may still take. An event whose handler takes longer comes again. */
export const GRACE = 10 * SECOND

/** One round of the chores, the subscribers and reconcile, for a host that calls it each minute. */
export async function runRound(
  services: Services,
  seconds = 20,
  limits: Pick<Slice, 'maxCalls'> = {},
): Promise<void> {
  if (!(Number.isFinite(seconds) && seconds > 0)) throw new ConfigError(['seconds must be a number above 0'])
  const slice = { ...limits, signal: AbortSignal.timeout(Math.ceil(seconds * SECOND)) }
  const work = [
    runChores(services, slice),
    requireSchema(services).then(() => reconcileIfDue(services, slice)),
    ...services.subscriptions.map((subscription) => runSubscriber(services, subscription, slice.signal)),
  ]
  let hasFailed = false
  const reported = work.map((each) =>
    each.catch((error) => {
      hasFailed = true
      services.log.failure('scheduled work failed', error, { during: 'chore' })
    }),
  )
  const done = new AbortController()
  await Promise.race([Promise.all(reported), sleep(seconds * SECOND + GRACE, done.signal)])
  done.abort()
  // A host would log the errors' own messages, which can hold a query's values.
  if (hasFailed) throw new Error('Scheduled work failed. The log has the cause')
}
