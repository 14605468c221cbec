import { and, desc, eq, isNotNull, isNull, ne, notInArray, or, sql } from 'drizzle-orm'
import type { Database, Queryable } from '../../base/db/connect.ts'
import { only } from '../../base/db/transact.ts'
import type { Scope } from '../../base/scope.ts'
import type { Services } from '../services.ts'
import { initialProgress } from './progress.ts'
import { listedPages, type Run, runs, suspects } from './tables.ts'

export async function lastFinishedRun(db: Queryable): Promise<Run | undefined> {
  const [run] = await db
    .select()
    .from(runs)
    .where(isNotNull(runs.finishedAt))
    .orderBy(desc(runs.finishedAt))
    .limit(1)
  return run
}

export async function unfinishedRun(db: Queryable): Promise<Run | undefined> {
  const [run] = await db
    .select()
    .from(runs)
    .where(and(isNull(runs.finishedAt), eq(runs.dryRun, false)))
  return run
}

/** Starts a run, or gives the unfinished one. A dry run has a record of its own and disturbs no other. */
export async function openRun({ db, now }: Services, dryRun: boolean, agreed: Scope[] = []): Promise<Run> {
  const previous = (await lastFinishedRun(db))?.progress.tallies
  const progress = { ...initialProgress(previous), agreed }
  for (const scope of agreed) if (previous) progress.tallies[scope] = previous[scope]
  const onlyOpenRun = { target: runs.dryRun, targetWhere: isNull(runs.finishedAt) }
  const fresh = { id: crypto.randomUUID(), dryRun, progress, startedAt: new Date(now()) }
  const set = dryRun ? fresh : { dryRun }
  return only(
    await db
      .insert(runs)
      .values(fresh)
      .onConflictDoUpdate({ ...onlyOpenRun, set })
      .returning(),
  )
}

export async function saveRun(tx: Queryable, { id, progress }: Run): Promise<void> {
  await tx.update(runs).set({ progress }).where(eq(runs.id, id))
}

/** Deletes suspects that no run will look at, a batch at a time. Returns whether all are gone. */
export async function dropSuspects(db: Database, run: Run): Promise<boolean> {
  const others = db
    .select({ id: runs.id })
    .from(runs)
    .where(and(isNull(runs.finishedAt), ne(runs.id, run.id)))
  await db.delete(listedPages).where(notInArray(listedPages.runId, others))
  const batch = db
    .select({ ctid: sql`ctid` })
    .from(suspects)
    .where(notInArray(suspects.runId, others))
    .limit(20_000)
  const { count } = await db.delete(suspects).where(sql`ctid = any(array${batch})`)
  return count === 0
}

export function finishRun({ db, now }: Services, run: Run): Promise<void> {
  return db.transaction(async (tx) => {
    const dropped = run.dryRun ? eq(runs.id, run.id) : or(isNotNull(runs.finishedAt), eq(runs.dryRun, true))
    await tx.delete(runs).where(dropped)
    await tx
      .update(runs)
      .set({ finishedAt: new Date(now()) })
      .where(eq(runs.id, run.id))
  })
}
