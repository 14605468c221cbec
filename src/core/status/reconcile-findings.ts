import { UNREADABLE_HINT } from '../../base/supabase/auth-failure.ts'
import { type Finding, fail, warn } from '../monitoring/finding.ts'
import { groupsOf } from '../reconcile/progress.ts'
import type { Services } from '../services.ts'
import type { SyncHealth } from './sync-health.ts'

const RUN_AGAIN = 'Fix the cause, then run: auth-sync reconcile'

/** Reports the problems that the last run left unresolved. */
export function* checkReconcile({ config }: Services, { run, beats }: SyncHealth): Generator<Finding> {
  if (!run?.finishedAt) return
  for (const group of groupsOf(config)) {
    const { error, refused, obstacle, neverSeen, unreadable, held, missing, rows } =
      run.progress.tallies[group]
    if (error) yield fail(`${group}: the last reconcile failed: ${error}`, RUN_AGAIN)
    if (refused)
      yield fail(
        `${group}: in the last reconcile, the database refused ${refused} user(s). ${obstacle}`,
        RUN_AGAIN,
      )
    if (neverSeen)
      yield warn(
        `${group}: ${neverSeen} row(s) are unknown to Supabase, and were kept`,
        "Check that the project's URL is not a staging copy's. Then create those users in Supabase, or delete them with: auth-sync reconcile --delete-unknown",
      )
    if (unreadable) yield warn(`${group}: Auth cannot read ${unreadable} user(s)`, UNREADABLE_HINT)
    if (held && missing > 0)
      yield warn(
        `${group}: ${missing} of ${rows} users are missing from Auth. That is over the safety limit, so the last reconcile deleted none of them`,
        'If they are really gone from Auth, run: auth-sync reconcile --allow-mass-deletion',
      )
  }

  for (const { scope, differsSince, arrivedAt } of beats) {
    const wasListed = config[scope] && !run.progress.agreed?.includes(scope)
    if (wasListed && differsSince && differsSince <= run.startedAt && arrivedAt >= run.finishedAt)
      yield warn(
        `${scope}: the checksums in the project's heartbeat have differed from the shadow rows since ${differsSince.toISOString()}, and reconcile did not fix that. Until they match, every scheduled reconcile lists all of the project's users`,
        "Fix any other finding first. Then look for a trigger that changes users.users, for users whom Auth's admin API does not list (another aud, or a null instance_id), and for a copy of the project that sends heartbeats.",
      )
  }
}
