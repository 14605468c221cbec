import { settingOf } from '../../base/config.ts'
import type { Scope } from '../../base/scope.ts'
import { MINUTE, SECOND } from '../../base/time.ts'
import { type Finding, fail, warn } from '../monitoring/finding.ts'
import { secondsBetweenHeartbeats } from '../reconcile/heartbeat.ts'
import type { Services } from '../services.ts'
import type { SyncHealth } from './sync-health.ts'

// Faults outside the service that no request shows. Each is a finding, and has a name for the alerts.

export interface Fault {
  name: 'read_only' | 'schedule' | 'heartbeat' | 'triggers' | 'secret_key' | 'auth'
  scope?: Scope
  finding: Finding
}

/** The schedule runs each minute, and the outbox sends its first heartbeat within one. */
const OVERDUE = 10 * MINUTE

function* outboxFaults(services: Services, scope: Scope, health: SyncHealth): Generator<Fault> {
  const beat = health.beats.find((each) => each.scope === scope)
  const arrival = health.arrivals[scope]
  const installAgain = `Run the output of "auth-sync sql ${scope}" in the project's SQL editor`

  // A project that has moved to the dashboard's webhooks sends no heartbeat any more.
  const lastSign =
    beat && !arrival?.outboxSince ? arrival?.arrivedAt : (beat?.arrivedAt ?? arrival?.outboxSince)
  const patience = beat ? 3 * secondsBetweenHeartbeats(services) * SECOND : OVERDUE
  if (lastSign && services.now() - lastSign.getTime() > patience) {
    const state = beat ? `has stopped. The last came at ${beat.arrivedAt.toISOString()}` : 'has never come'
    const finding = warn(
      `${scope}: the outbox's periodic heartbeat ${state}. Its pg_cron job is probably not running, and then no failed webhook is sent again`,
      `Look for auth-sync-deliver in the project's cron.job_run_details, and at last_failure in auth_sync_outbox.message. ${installAgain} to schedule the job again.`,
    )
    yield { name: 'heartbeat', scope, finding }
  }
  if (beat && !beat.hasTriggers) {
    const finding = fail(
      `${scope}: the outbox's triggers on auth.users and auth.sessions are missing or disabled, so deletions, bans and sign-outs are not reported`,
      `${installAgain}. A restore from "supabase db dump" leaves the triggers out.`,
    )
    yield { name: 'triggers', scope, finding }
  }
}

export function* storedFaults(services: Services, health: SyncHealth): Generator<Fault> {
  const { isReadOnly, scheduleRanAt } = health
  if (isReadOnly) yield { name: 'read_only', finding: READ_ONLY }
  if (!scheduleRanAt || services.now() - scheduleRanAt.getTime() > OVERDUE) {
    const finding = warn(
      `schedule: it ${scheduleRanAt ? `has not run since ${scheduleRanAt.toISOString()}` : 'has never run'}, so nothing is retried, reconciled or purged`,
      'Start "auth-sync serve", call auth.startSchedule(), or have a cron call auth.runSchedule() each minute. A Worker needs its cron trigger.',
    )
    yield { name: 'schedule', finding }
  }
  for (const scope of services.config.scopes) yield* outboxFaults(services, scope, health)
}

export const READ_ONLY = fail(
  'database: it is read-only',
  'Point DATABASE_URL at the primary, not at a replica, and turn default_transaction_read_only off for its database and role. Supabase also makes a database read-only when it outgrows its plan.',
)

export const refusedKey = (name: Scope | 'superadmin'): Finding =>
  fail(
    `${name}: Auth refuses the secret key`,
    `Set ${settingOf({ name }, 'SUPABASE_SECRET_KEY')} to a secret key of this project.`,
  )
