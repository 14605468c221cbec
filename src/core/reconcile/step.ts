import { and, eq, type SQL } from 'drizzle-orm'
import pLimit from 'p-limit'
import { UnreadableUser } from '../../base/supabase/auth-failure.ts'
import type { Actor } from '../events/types.ts'
import type { Fact } from '../projects/fact.ts'
import type { Services } from '../services.ts'
import type { Outcome } from '../sync/pending.ts'
import type { Group, Tally } from './progress.ts'
import { type Run, suspects } from './tables.ts'

export const actor: Actor = { type: 'reconcile' }

/** How many users are handled side by side. A Worker may hold only six connections. */
export const PARALLEL = 4

/** Each switches off one safeguard. */
export interface Overrides {
  /** Accepts the configured projects even if they do not have the users in this database. */
  acceptProject?: boolean
  /** Deletes the users whom Auth no longer has, however many they are. */
  allowMassDeletion?: boolean
  /** Deletes the rows whose user the project has never shown us. */
  deleteUnknown?: boolean
}

export interface Runner {
  services: Services
  run: Run
  overrides: Overrides
  /** Calls Auth, with back-off. */
  ask<T>(question: () => Promise<T>): Promise<T>
  /** Keeps the run this runner's during a long step. */
  holdLease(): Promise<boolean>
}

/** A bounded piece of work that is safe to repeat. It returns whether its phase is done. */
export type Step = (runner: Runner) => Promise<boolean>

export function isSuspect(run: Run, group: Group, missing: boolean): SQL | undefined {
  return and(eq(suspects.runId, run.id), eq(suspects.group, group), eq(suspects.missing, missing))
}

/** Returns undefined if Auth is up but cannot read a user that the call needs. */
export function ifReadable<T>(question: Promise<T>): Promise<T | undefined> {
  return question.catch((error) => (error instanceof UnreadableUser ? undefined : Promise.reject(error)))
}

export function count(tally: Tally, fact: Fact, { events, obstacle }: Outcome): void {
  if (obstacle) {
    tally[fact.kind === 'deleted' ? 'blocked' : 'refused']++
    tally.obstacle ??= obstacle.cause
  }
  if (events.includes('user.deleted')) tally.deleted++
  if (events.includes('user.created')) tally.created++
  else if (events.some((type) => type !== 'user.deleted')) tally.updated++
}

/** Waits for all the work even when some fails, so that none goes on after the step. */
export async function inParallel<T>(items: T[], work: (item: T) => Promise<void>): Promise<void> {
  const limit = pLimit(PARALLEL)
  const failures: unknown[] = []
  await limit.map(items, async (item) => {
    if (failures.length === 0) await work(item).catch((error) => failures.push(error))
  })
  if (failures.length > 0) throw failures[0]
}
