import { UNREADABLE_HINT } from '../../base/supabase/auth-failure.ts'
import { SECOND } from '../../base/time.ts'
import { type Group, groupsOf, type Tally } from '../../core/reconcile/progress.ts'
import { type ReconcileOptions, reconcileAfresh } from '../../core/reconcile/reconcile.ts'
import { unfinishedRun } from '../../core/reconcile/runs.ts'
import type { Services } from '../../core/services.ts'
import { describeReplaced } from '../../core/users/replaced.ts'
import type { Terminal } from './terminal.ts'

function summarise(group: Group, tally: Tally, dryRun?: boolean): string[] {
  const deleted = dryRun && !tally.held ? tally.missing : tally.deleted
  const changes = dryRun
    ? `would create ${tally.created}, update ${tally.updated}, delete ${deleted}`
    : `created ${tally.created}, updated ${tally.updated}, deleted ${deleted}`
  return [
    group === 'unscoped'
      ? `${group}: ${tally.rows} rows at the start, ${tally.missing + tally.neverSeen} unknown to Supabase; ${dryRun ? 'would delete' : 'deleted'} ${deleted}`
      : `${group}: listed ${tally.listed}; ${changes}`,
    tally.replaced && `  These values would be replaced or cleared: ${describeReplaced(tally.replaced)}.`,
    tally.conflicts > 0 &&
      `  ${tally.conflicts} user(s) were skipped, because a user of the other project already has their id.`,
    tally.error && `  ${tally.error}`,
    tally.refused > 0 && `  The database refused ${tally.refused} user(s), whose rows were left as they are.`,
    tally.blocked > 0 &&
      `  ${tally.blocked} deleted user(s) have lost their access, but are not fully erased yet.`,
    tally.obstacle && `  The first cause: ${tally.obstacle}. "auth-sync doctor" lists them all.`,
    tally.unreadable > 0 &&
      `  Auth cannot read ${tally.unreadable} user(s), who were left as they are. ${UNREADABLE_HINT}`,
    tally.neverSeen > 0 &&
      `  ${tally.neverSeen} row(s) are unknown to Supabase, and were kept. To delete them, run again with --delete-unknown.`,
    tally.held &&
      tally.missing > 0 &&
      `  ${tally.missing} of ${tally.rows} users are missing from Auth, so none were deleted. An emptied or half-restored project looks like this. If they are really gone, run again with --allow-mass-deletion.`,
  ].filter((line) => typeof line === 'string')
}

/** Prints progress to stderr and the summary to stdout, and gives the exit code. */
export async function reconcileCommand(
  services: Services,
  { console, signals }: Terminal,
  options: ReconcileOptions,
): Promise<number> {
  const interrupted = new AbortController()
  signals.once('SIGINT', () => interrupted.abort()).once('SIGTERM', () => interrupted.abort())
  if (!options.dryRun && (await unfinishedRun(services.db))) console.error('Finishing an earlier run first.')

  let printedAt = services.now()
  const result = await reconcileAfresh(services, {
    ...options,
    signal: interrupted.signal,
    onProgress(phase, { business, client }) {
      if (services.now() - printedAt < SECOND) return
      printedAt = services.now()
      console.error(`Step "${phase}": ${business.listed + client.listed} users listed so far`)
    },
  })

  if (result.status === 'busy') {
    console.error('Another reconcile is running. If its process has died, try again in a minute.')
    return 1
  }
  for (const group of groupsOf(services.config))
    console.log(summarise(group, result.tallies[group], options.dryRun).join('\n'))
  if (result.status === 'paused') console.error('Interrupted. The next run goes on from here.')
  return result.status === 'done' ? 0 : 1
}
