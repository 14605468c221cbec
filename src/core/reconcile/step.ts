import { and, eq, type SQL } from 'drizzle-orm'
import { UnreadableUser } from '../../base/supabase/auth-failure.ts'
import type { Instant } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import type { Fact } from '../sync/fact.ts'
import type { Outcome } from '../sync/outcome.ts'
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
  /** Deletes the adopted rows that Auth has never had. */
  deleteUnknown?: boolean
}

export interface Runner {
  services: Services
  run: Run
  overrides: Overrides
  /** Calls Auth, with back-off, and returns the answer with the time of the call. */
  ask<T>(question: () => Promise<T>): Promise<{ answer: T; at: Instant }>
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
  if (events.includes('user.created')) tally.created++
  else if (events.includes('user.deleted')) tally.deleted++
  else if (events.length > 0) tally.updated++
}

/** Waits for all of each batch even when one fails, so that no work goes on after the step. */
export async function inBatches<T>(
  items: T[],
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  for (let start = 0; start < items.length; start += width) {
    for (const result of await Promise.allSettled(items.slice(start, start + width).map(work))) {
      if (result.status === 'rejected') throw result.reason
    }
  }
}
