import type { Config } from '../../base/config.ts'
import { isLockTimeout, isOutage, isStatementTimeout } from '../../base/db/failures.ts'
import { createLease, type Lease } from '../../base/db/lease.ts'
import { type Scope, scopes } from '../../base/scope.ts'
import { AuthFailure, isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { SECOND, sleep } from '../../base/time.ts'
import { examineAndRecordProject, examineProject, recordProject } from '../projects/own-project.ts'
import type { Services } from '../services.ts'
import { causeOf } from '../sync/pending.ts'
import { list } from './list.ts'
import { mark } from './mark.ts'
import { type Group, groups, groupsOf, isFailure, type Progress, type Tallies } from './progress.ts'
import { dropSuspects, finishRun, openRun, saveRun, unfinishedRun } from './runs.ts'
import type { Overrides, Runner, Step } from './step.ts'
import { check, limitDeletions, remove } from './sweep.ts'

const BACK_OFF = [0.25, 0.5, 1, 2, 4, 8].map((seconds) => seconds * SECOND)
const LONGEST_WAIT = 30 * SECOND

export interface ReconcileOptions extends Overrides {
  /** Counts what would change, and changes nothing. */
  dryRun?: boolean
  /** Sets `acceptProject`, `allowMassDeletion` and `deleteUnknown`. */
  force?: boolean
  /** Pauses the run once this many calls to Auth are made. The next call of `reconcile` goes on with it. */
  maxCalls?: number
  /** Pauses the run likewise. */
  signal?: AbortSignal
  onProgress?(phase: string, tallies: Tallies): void
}

export type ReconcileResult =
  | { status: 'busy' }
  /** `failed`: a project is the wrong one or did not answer, users were unreadable or refused by the database, or deletions were held back. The tallies say which. */
  | { status: 'done' | 'failed' | 'paused'; tallies: Tallies }

interface Phase {
  name: string
  group?: Group
  step: Step
}

function phasesOf<G extends Group>(
  group: G,
  steps: Record<string, (runner: Runner, group: G) => Promise<boolean>>,
): Phase[] {
  return Object.entries(steps).map(([name, step]) => ({
    name: `${name} ${group}`,
    group,
    step: (runner) => step(runner, group),
  }))
}

/** Saved runs hold an index into this list, so a release that changes it must discard them in a migration. */
const phases: Phase[] = [
  { name: 'mark', step: mark },
  ...scopes.flatMap((scope) => phasesOf(scope, { list, check, count: limitDeletions, remove })),
  ...phasesOf('unscoped', { check, count: limitDeletions, remove }),
  { name: 'tidy', step: ({ services, run }) => dropSuspects(services.db, run) },
]

const isTroubled = (tallies: Tallies, group: Group) => tallies[group].held || tallies[group].error !== null

/** A project that failed is skipped. Rows with no scope are skipped unless both projects succeeded. */
function isSkipped({ group }: Phase, { tallies, agreed = [] }: Progress, config: Config): boolean {
  if (agreed.some((scope) => scope === group)) return true
  // A project that is not configured, but has users here, may also own some of the rows with no scope.
  const isLeftOut = (scope: Scope) =>
    !config[scope] && (group === scope || (group === 'unscoped' && tallies[scope].rows > 0))
  if (scopes.some(isLeftOut)) return true
  if (group === 'unscoped' && scopes.some((scope) => isTroubled(tallies, scope))) return true
  return group !== undefined && tallies[group].error !== null
}

/** Makes the shadow rows agree with Auth. It goes on with an unfinished run if there is one. */
export async function reconcile(
  services: Services,
  options: ReconcileOptions = {},
): Promise<ReconcileResult> {
  const lease = createLease(services.db, 'reconcile')
  if (!(await lease.hold())) return { status: 'busy' }
  try {
    return await work(services, lease, options)
  } finally {
    await lease.release()
  }
}

/**
 * Repairs every difference that existed when it was called. An unfinished run has already passed some users,
 * so a new run follows it.
 */
export async function reconcileAfresh(
  services: Services,
  options: ReconcileOptions,
): Promise<ReconcileResult> {
  const wasUnfinished = !options.dryRun && (await unfinishedRun(services.db))
  const first = await reconcile(services, options)
  if (!wasUnfinished || first.status === 'busy' || first.status === 'paused') return first

  const second = await reconcile(services, options)
  if (second.status === 'busy') return second
  for (const group of groups)
    for (const change of ['created', 'updated', 'deleted'] as const)
      second.tallies[group][change] += first.tallies[group][change]
  return second
}

async function work(services: Services, lease: Lease, options: ReconcileOptions): Promise<ReconcileResult> {
  const { dryRun = false, force = false, maxCalls = Number.POSITIVE_INFINITY, signal, onProgress } = options
  const overrides: Overrides = force
    ? { acceptProject: true, allowMassDeletion: true, deleteUnknown: true }
    : options
  const run = await openRun(services, dryRun)
  const { progress } = run
  const { tallies } = progress
  let calls = 0

  async function ask<T>(question: () => Promise<T>): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      calls++
      try {
        return await question()
      } catch (error) {
        const delay = BACK_OFF[attempt]
        if (!(error instanceof AuthFailure && error.transient && delay) || signal?.aborted) throw error
        await lease.hold()
        await sleep(Math.min(Math.max(delay, error.askedWait), LONGEST_WAIT), signal)
      }
    }
  }

  // Each runner checks for itself, because another may have begun the run with other settings.
  const checked = new Set<Scope>()
  async function checkProject(scope: Scope): Promise<void> {
    if (checked.has(scope) || tallies[scope].error !== null) return
    if (overrides.acceptProject) {
      // A mistyped URL or key must not replace the record.
      await ask(() => services.project(scope).auth.getUser(crypto.randomUUID()))
      if (!dryRun) await recordProject(services, scope)
    } else {
      const answer = await ask(() =>
        dryRun ? examineProject(services, scope) : examineAndRecordProject(services, scope, true),
      )
      if ('fault' in answer) tallies[scope].error = answer.fault
    }
    checked.add(scope)
    // This check does not advance the run, so it does not count towards `maxCalls`.
    calls--
  }

  async function advance(phase: Phase): Promise<boolean> {
    try {
      for (const scope of services.config.scopes)
        if (phase.group === scope || phase.group === 'unscoped') await checkProject(scope)
      return (
        isSkipped(phase, progress, services.config) ||
        (await phase.step({ services, run, overrides, ask, holdLease: lease.hold }))
      )
    } catch (error) {
      // After an outage, the run resumes from here. Any other failure would only happen again.
      if (isOutage(error) && !isStatementTimeout(error) && !isLockTimeout(error)) throw error
      if (signal?.aborted && isAuthTrouble(error) && error.status === 503) return false
      services.log.failure('a step of reconcile failed', error, { during: 'chore', step: phase.name })
      for (const group of phase.group ? [phase.group] : groupsOf(services.config))
        tallies[group].error = isAuthTrouble(error) ? `Auth failed: ${error.reason}` : causeOf(error)
      return true
    }
  }

  for (let phase = phases[progress.phase]; phase; phase = phases[progress.phase]) {
    if (calls >= maxCalls || signal?.aborted) return { status: 'paused', tallies }
    if (await advance(phase))
      Object.assign(progress, { phase: progress.phase + 1, page: 1, pageSize: undefined, pageCap: undefined })

    // A runner that stalled until another took over must not write its old position.
    if (!(await lease.hold())) return { status: 'busy' }
    await saveRun(services.db, run)
    onProgress?.(phase.name, tallies)
  }

  await finishRun(services, run)
  const failed = groups.some((group) => isFailure(tallies[group]))
  return { status: failed ? 'failed' : 'done', tallies }
}
