import { and, eq, or, sql } from 'drizzle-orm'
import { accounts } from '../access/tables.ts'
import type { Group } from './progress.ts'
import { repairById } from './repair.ts'
import { inParallel, isSuspect, PARALLEL, type Runner } from './step.ts'
import { suspects } from './tables.ts'

// A listing skips users when others are deleted during it, so being absent from it proves nothing. Each
// absent user (a suspect) is fetched by id, the missing ones are counted, and only then is anybody deleted.

const MAX_SHARE = 0.1
const ALWAYS_ALLOWED = 20
/** In a small scope, more than half of the users may be deleted only if they are at most this many. */
const FEW = 2

/** Returns whether no project that could own the user has them. If one has, it applies Auth's answer. */
async function isMissing(runner: Runner, group: Group, id: string, mayErase = false): Promise<boolean> {
  for (const scope of group === 'unscoped' ? runner.services.config.scopes : [group])
    if ((await repairById(runner, { scope, id }, mayErase)) !== 'missing') return false
  return true
}

async function eachSuspect(
  { services, run }: Runner,
  group: Group,
  missing: boolean,
  settle: (id: string) => Promise<'missing' | undefined>,
): Promise<boolean> {
  const { db } = services
  const among = isSuspect(run, group, missing)
  const batch = await db.select({ id: suspects.userId }).from(suspects).where(among).limit(PARALLEL)
  await inParallel(batch, async ({ id }) => {
    const suspect = and(among, eq(suspects.userId, id))
    if ((await settle(id)) === 'missing') await db.update(suspects).set({ missing: true }).where(suspect)
    else await db.delete(suspects).where(suspect)
  })
  return batch.length === 0
}

export function check(runner: Runner, group: Group): Promise<boolean> {
  return eachSuspect(runner, group, false, async (id) =>
    (await isMissing(runner, group, id)) ? 'missing' : undefined,
  )
}

/** Many missing users at once is what an emptied or half-restored project looks like. */
export async function limitDeletions(
  { services: { db, config }, run, overrides }: Runner,
  group: Group,
): Promise<boolean> {
  const tally = run.progress.tallies[group]
  const areMissing = isSuspect(run, group, true)
  const shown = config.scopes
    .filter((scope) => group === scope || group === 'unscoped')
    .map((scope) => sql`(a.scope = ${scope} and ${config[scope]?.url} = any (a.shown_by))`)
  const isNeverSeen = sql`not exists (select from ${accounts} as a where a.id = user_id and ${or(...shown)})`
  if (!overrides.deleteUnknown)
    tally.neverSeen += (await db.delete(suspects).where(and(areMissing, isNeverSeen))).count
  tally.missing = await db.$count(suspects, areMissing)
  const onceSeen = tally.missing - (await db.$count(suspects, and(areMissing, isNeverSeen)))
  const allowed = Math.min(Math.max(ALWAYS_ALLOWED, tally.rows * MAX_SHARE), Math.max(FEW, tally.rows / 2))
  tally.held = !overrides.allowMassDeletion && onceSeen > allowed
  return true
}

export async function remove(runner: Runner, group: Group): Promise<boolean> {
  const { run } = runner
  if (run.progress.tallies[group].held || run.dryRun) return true

  return eachSuspect(runner, group, true, async (id) => {
    // Ask Auth again, because the run may have been paused for a long time since the count.
    await isMissing(runner, group, id, true)
    return undefined
  })
}
