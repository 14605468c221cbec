import { changedFields, isEmpty } from '../../base/db/changed-fields.ts'
import type { Problem } from '../../base/errors.ts'
import { AuthFailure, isAuthTrouble } from '../../base/supabase/auth-failure.ts'
import { SECOND } from '../../base/time.ts'
import type { Actor } from '../events/types.ts'
import type { Services } from '../services.ts'
import { recordDeletion } from './access.ts'
import { applyFact } from './apply.ts'
import { type AccountTimes, type Answer, askAuth, readAccountTimes } from './ask-auth.ts'
import type { Fact, UserSnapshot } from './fact.ts'
import type { Outcome } from './outcome.ts'
import { isOnRecord } from './own-project.ts'
import { queueRetry } from './pending.ts'
import { isOtherProjects, rowOf } from './rules.ts'
import { type Row, readState } from './state.ts'

// A webhook may be late, or come from a copy of the project. So it is treated only as a report that something
// may have changed.

/** With the call to Auth that follows, this fits in the ten seconds that the outbox waits for its answer. */
const WAIT_FOR_TURN = 5 * SECOND

export interface ReportOutcome extends Outcome {
  /** Auth shows that the change never happened in this project. */
  isContradicted?: boolean
}

/** The values that are taken from a webhook only if Auth cannot be reached. */
function checkedValues({ contact, confirmations, ban }: UserSnapshot): Partial<Row> {
  return { email: contact?.email, phone: contact?.phone, ...confirmations, ...ban }
}

const isBan = (fact: Fact): boolean => fact.kind === 'seen' && Boolean(fact.ban?.bannedUntil)

/**
 * Applies a webhook. Before it deletes a user or changes their email, phone, confirmations or ban, it asks
 * Auth and applies Auth's answer instead.
 */
export async function applyReport(services: Services, report: Fact, actor: Actor): Promise<ReportOutcome> {
  const { db } = services
  // A deletion or a ban must not wait for a read of the app's tables.
  const state =
    report.kind === 'deleted' || isBan(report)
      ? undefined
      : await readState(db, report.scope, { userId: report.id })
  const before = state ?? (await readAccountTimes(db, report.scope, report.id))

  if (report.kind === 'seen' && report.at <= (before.deletedAt ?? -1)) return { events: [] }
  if (report.kind === 'seen' && state?.deletedAt === null) {
    const row = isOtherProjects(state, report) ? undefined : rowOf(state)
    const isHarmless = !state.accountBan && (!row || isEmpty(changedFields(row, checkedValues(report))))
    if (isHarmless) return applyFact(services, report, actor, { known: state })
  }

  let answer: Answer
  try {
    answer = await askInTurn(services, report, before)
  } catch (error) {
    if (!isAuthTrouble(error)) throw error
    return applyUnconfirmed(services, report, actor, before, error)
  }
  const { fact } = answer
  if (fact.kind === 'deleted') {
    // With no project on record, the answer may be from the wrong project, which has none of our users.
    const isCredible = report.kind === 'deleted' || isOnRecord(services.project(report.scope))
    return applyFact(services, isCredible ? fact : report, actor)
  }
  if (report.kind === 'deleted') fact.reportedDeletedAt = report.at
  const outcome = await applyFact(services, fact, actor, { known: state })
  return { ...outcome, isContradicted: outcome.events.length === 0 && contradicts(answer, report, before) }
}

function askInTurn(services: Services, report: Fact, before: AccountTimes): Promise<Answer> {
  const { turns, project } = services
  return (isBan(report) ? turns.banReports : turns.reports).take(
    report.scope,
    () => askAuth(services, report, before),
    {
      patience: WAIT_FOR_TURN,
      refusal: () => new AuthFailure(project(report.scope).config),
    },
  )
}

/**
 * While Auth is unavailable, applies only the part of a webhook that can be undone. The chores ask Auth
 * later.
 */
async function applyUnconfirmed(
  services: Services,
  report: Fact,
  actor: Actor,
  before: AccountTimes,
  failure: Problem,
): Promise<Outcome> {
  if (report.kind === 'deleted') {
    await recordDeletion(services.db, report, { isConfirmed: false })
    await queueRetry(services, report, 'erase', failure)
    return { events: [] }
  }
  // Only Auth can remove a tombstone, or show that a ban which looks out of date is current. Fail, so that
  // the sender retries.
  if (before.deletedAt !== null || (isBan(report) && report.at < (before.banAt ?? 0))) throw failure
  await queueRetry(services, report, 'update', failure)
  return applyFact(services, report, actor)
}

/** A late webhook also differs from Auth's answer, but then Auth shows that the user has changed since. */
function contradicts({ fact, record }: Answer, report: Fact, before: AccountTimes): boolean {
  if (fact.kind === 'deleted' || !record) return false
  if (report.kind === 'deleted') return before.deletedAt === null && (record.created_at ?? 0) <= report.at
  const isLate = report.at < Math.max(record.updated_at ?? 0, before.banAt ?? 0)
  return !isLate && !isEmpty(changedFields(checkedValues(fact), checkedValues(report)))
}
