import { sql } from 'drizzle-orm'
import { boolean, jsonb, primaryKey, text, uniqueIndex, uuid } from 'drizzle-orm/pg-core'
import { time } from '../../base/db/columns.ts'
import { internalSchema } from '../../base/db/tables/internal.ts'
import { groups, type Progress } from './progress.ts'

/** The run in progress, and the last one that finished. */
export const runs = internalSchema.table(
  'reconcile_run',
  {
    id: uuid('id').primaryKey().defaultRandom(),
    dryRun: boolean('dry_run').notNull(),
    progress: jsonb('progress').$type<Progress>().notNull(),
    startedAt: time('started_at').notNull(),
    finishedAt: time('finished_at'),
  },
  (table) => [uniqueIndex('reconcile_run_open_idx').on(table.dryRun).where(sql`${table.finishedAt} is null`)],
)

export type Run = typeof runs.$inferSelect

/** The rows that Auth has not yet vouched for in a run. Kept here, so that memory stays flat. */
export const suspects = internalSchema.table(
  'reconcile_suspect',
  {
    runId: uuid('run_id').notNull(),
    group: text('group', { enum: groups }).notNull(),
    /** Auth was asked about this one, and disowned it. */
    missing: boolean('missing').notNull().default(false),
    userId: uuid('user_id').notNull(),
  },
  (table) => [primaryKey({ columns: [table.runId, table.group, table.missing, table.userId] })],
)
