import { sql } from 'drizzle-orm'
import { boolean, integer, jsonb, primaryKey, text, uniqueIndex, uuid } from 'drizzle-orm/pg-core'
import { scope, time } from '../../base/db/columns.ts'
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

/** The rows that the listing did not show. Kept here, so that memory stays flat. */
export const suspects = internalSchema.table(
  'reconcile_suspect',
  {
    runId: uuid('run_id').notNull(),
    group: text('group', { enum: groups }).notNull(),
    /** Auth was asked for this id, and has no such user. */
    missing: boolean('missing').notNull().default(false),
    userId: uuid('user_id').notNull(),
  },
  (table) => [primaryKey({ columns: [table.runId, table.group, table.missing, table.userId] })],
)

/**
 * The ids of the live users that a listing returned, one row for each page. That costs only 16 bytes of WAL
 * for each user.
 */
export const listedPages = internalSchema.table('reconcile_page', {
  runId: uuid('run_id').notNull(),
  scope: scope().notNull(),
  userIds: uuid('user_ids').array().notNull(),
})

/** Each project's last heartbeat. */
export const heartbeats = internalSchema.table('heartbeat', {
  scope: scope().primaryKey(),
  arrivedAt: time('arrived_at').notNull(),
  /** For each bucket of users whose digest differs from ours, by how much. */
  differences: jsonb('differences').$type<Record<string, string>>().notNull(),
  /** The previous heartbeat differed too, so the cause is not just a webhook in flight. */
  isLasting: boolean('is_lasting').notNull(),
  /** When that lasting difference first showed. */
  differsSince: time('differs_since'),
  /** The messages in its outbox. */
  backlog: integer('backlog').notNull(),
  /** Whether both of the outbox's triggers are in place. */
  hasTriggers: boolean('has_triggers').notNull().default(true),
  /** The keys of metadata that its SQL reports. */
  metadataKeys: text('metadata_keys').array().notNull().default([]),
})
