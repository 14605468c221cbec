import * as z from 'zod'
import type { Config } from '../../base/config.ts'
import { type Scope, scopes } from '../../base/scope.ts'

/** Rows with no scope are a group of their own, because either project may know them. */
export const groups = [...scopes, 'unscoped'] as const
export type Group = (typeof groups)[number]

/** The groups to report. A project that is not configured is left out. */
export const groupsOf = ({ scopes }: Config): Group[] => [...scopes, 'unscoped']

export const tallySchema = z.object({
  /** The rows that the group had before the run. The limit on deletions is a share of these. */
  rows: z.int(),
  listed: z.int(),
  created: z.int(),
  updated: z.int(),
  /** Only in a dry run: by column of users.users, how many values would be replaced or cleared. */
  replaced: z.record(z.string(), z.int()).optional(),
  /** Users whose id already belongs to a user of the other project. */
  conflicts: z.int(),
  /** Rows whose user Auth does not have. */
  missing: z.int(),
  deleted: z.int(),
  /** Users whom Auth cannot read, and who were left as they are. */
  unreadable: z.int(),
  /** Rows whose user the project does not have, and has never shown us. They are kept, unless a run is told to delete them. */
  neverSeen: z.int(),
  /** Users whose row the database would not write. */
  refused: z.int(),
  /** Deleted users whose erasure is not finished. Their access has ended, and the chores go on with it. */
  blocked: z.int(),
  /** The constraint, trigger or lock that stopped the first of those. */
  obstacle: z.string().nullable(),
  /** Too many were missing, so none were deleted. */
  held: z.boolean(),
  error: z.string().nullable(),
})
export const talliesSchema = z.object({ business: tallySchema, client: tallySchema, unscoped: tallySchema })
export type Tally = z.output<typeof tallySchema>
export type Tallies = Record<Group, Tally>

export const isFailure = ({ held, error, unreadable, neverSeen, refused }: Tally): boolean =>
  held || error !== null || unreadable + neverSeen + refused > 0

/** A run's position. It is saved after every step, so that any instance can resume the run. */
export interface Progress {
  /** An index into the run's phases. */
  phase: number
  /** The next page to list. */
  page: number
  /** The size of that page. It shrinks around a user whom Auth cannot read. */
  pageSize?: number
  /** The largest page that Auth has returned, if it caps the page size. */
  pageCap?: number
  /** The scopes whose heartbeat showed no difference, and which this run leaves out. */
  agreed?: Scope[]
  tallies: Tallies
}

export function initialProgress(previous?: Tallies): Progress {
  const tally = (group: Group): Tally => {
    // A run against the wrong project creates rows for that project's users, so the same deletions would look
    // like a small share next time. So a group whose deletions were held back keeps its earlier size until a
    // run passes.
    const held = previous?.[group].held ?? false
    const rows = held ? (previous?.[group].rows ?? 0) : 0
    const counts = Object.entries(tallySchema.shape).flatMap(([name, { type }]) =>
      type === 'number' ? [[name, 0]] : [],
    )
    return { ...Object.fromEntries(counts), rows, obstacle: null, held, error: null }
  }
  return {
    phase: 0,
    page: 1,
    tallies: { business: tally('business'), client: tally('client'), unscoped: tally('unscoped') },
  }
}
