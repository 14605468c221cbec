import { and, eq, gt, isNull } from 'drizzle-orm'
import { settingOf } from '../../base/config.ts'
import type { Scope } from '../../base/scope.ts'
import { DAY } from '../../base/time.ts'
import { LONG_LAG } from '../events/waiting.ts'
import { type Finding, fail, ok, warn } from '../monitoring/finding.ts'
import { readRefusals } from '../monitoring/refusals.ts'
import type { Refusal } from '../monitoring/tables.ts'
import { hasListedKeys } from '../reconcile/heartbeat.ts'
import type { Services } from '../services.ts'
import { sessions } from '../sessions/tables.ts'
import { storedFaults } from './faults.ts'
import { checkReconcile } from './reconcile-findings.ts'
import { checkRowSecurity } from './row-security.ts'
import type { SyncHealth } from './sync-health.ts'

// Turns the sync's health into findings, for the status route, the console and doctor.

const ASK_THE_OUTBOX = "this in the project's SQL editor: select last_failure from auth_sync_outbox.message"

/** A refused webhook or token is reported as a problem until a later one has been accepted. */
async function* checkRefusals(
  { db }: Services,
  refusals: Refusal[],
  arrivedAt?: Date,
): AsyncGenerator<Finding> {
  for (const { scope, kind, cause, refusedAt } of refusals) {
    const at = refusedAt.toISOString()
    if (kind === 'webhook') {
      const says = `${scope}: a webhook was refused at ${at} (${cause})`
      yield arrivedAt && arrivedAt > refusedAt
        ? ok(`${says}. Others have arrived since`)
        : warn(
            says,
            'No webhook has been accepted since. If your project sent this one, fix the cause, and the outbox will retry it.',
          )
      continue
    }
    const since = and(eq(sessions.scope, scope), isNull(sessions.endedAt), gt(sessions.lastSeenAt, refusedAt))
    if ((await db.select({ id: sessions.id }).from(sessions).where(since).limit(1)).length === 0)
      yield fail(
        `${scope}: a valid token was refused at ${at}, and no new token has been accepted since`,
        `${cause}. Fix that, then sign in once to clear this finding.`,
      )
  }
}

function* checkWebhooks(
  services: Services,
  scope: Scope,
  { arrivals, beats }: SyncHealth,
): Generator<Finding> {
  const arrivedAt = arrivals[scope]?.arrivedAt
  if (!arrivedAt) {
    return yield warn(
      `${scope}: no webhook has ever arrived`,
      `Run the output of "auth-sync sql ${scope}" in the project's SQL editor, then the configure() line from that output. Then create a user to send a first webhook.`,
    )
  }
  const says = `${scope}: the last webhook arrived at ${arrivedAt.toISOString()}`
  const silence = services.now() - arrivedAt.getTime()
  const beat = beats.find((each) => each.scope === scope)
  if (!beat)
    return yield silence < 7 * DAY
      ? ok(says)
      : warn(says, `If users have changed since, run ${ASK_THE_OUTBOX}`)

  const backlog = `${says}, and the outbox held ${beat.backlog} message(s) at its last heartbeat`
  yield beat.backlog > 100
    ? warn(backlog, `Unless a bulk job explains it, run ${ASK_THE_OUTBOX}`)
    : ok(backlog)
}

function* checkMetadataKeys(services: Services, scope: Scope, { beats }: SyncHealth): Generator<Finding> {
  for (const beat of beats.filter((each) => each.scope === scope && !hasListedKeys(services, each)))
    yield warn(
      `${scope}: the project's SQL is behind ${settingOf({ name: scope }, 'SYNC_METADATA')}. At its last heartbeat it reported ${beat.metadataKeys.join(', ') || 'no keys'}`,
      `With that setting in place, run the output of "auth-sync sql ${scope}" in the project's SQL editor. Until then, a change to a missing key arrives only with the user's next token or the next reconcile.`,
    )
}

function* checkContradictions(scope: Scope, { contradictions }: SyncHealth): Generator<Finding> {
  for (const { count, lastAt } of contradictions.filter((each) => each.scope === scope))
    yield warn(
      `${scope}: Auth contradicted ${count} webhooks, which reported changes that it does not have. The last came at ${lastAt.toISOString()}. A copy of the project, such as staging, is probably sending them`,
      `In the copy, and not in this project, run the output of: auth-sync sql ${scope} --uninstall. Then change the webhook secret.`,
    )
}

const waitingFor = {
  erase: 'to be erased',
  update: 'for their row to be updated',
  link: 'for their records to be linked',
}

function* checkPending({ pending }: SyncHealth): Generator<Finding> {
  for (const { scope, kind, cause, users } of pending)
    yield warn(
      `${scope}: ${users} user(s) are waiting ${waitingFor[kind]}. ${cause ?? 'The first attempt was interrupted'}`,
      'This is retried automatically. To list the users, run: select * from auth_sync.pending',
    )
}

function* checkSubscribers({ subscribers }: SyncHealth): Generator<Finding> {
  for (const { name, lag, lagSeconds, failures, stuckOn } of subscribers) {
    const says = `subscriber ${name}: ${lag} event(s) are waiting, the oldest for ${lagSeconds} s`
    if (failures > 0)
      yield warn(
        `${says}, after ${failures} failed attempt(s)`,
        `The log has the type of the error, and your onError callback gets the error itself. If event ${stuckOn?.id} can never be handled, skip it in the console.`,
      )
    else if (lagSeconds > LONG_LAG)
      yield warn(says, 'Check that an instance with this subscriber runs the schedule.')
  }
}

/** The caller passes in each scope's `projectFault`, because computing it can take a hundred calls to Auth. */
export async function* findingsOf(
  services: Services,
  health: SyncHealth,
  faults: Partial<Record<Scope, string>>,
): AsyncGenerator<Finding> {
  for (const { finding } of storedFaults(services, health)) yield finding
  const refusals = await readRefusals(services.db)
  for (const scope of services.config.scopes) {
    const fault = faults[scope]
    if (fault) yield fail(`${scope}: the configured project does not match the users in this database`, fault)
    yield* checkRefusals(
      services,
      refusals.filter((refusal) => refusal.scope === scope),
      health.arrivals[scope]?.arrivedAt,
    )
    yield* checkWebhooks(services, scope, health)
    yield* checkMetadataKeys(services, scope, health)
    yield* checkContradictions(scope, health)
  }
  yield* await checkRowSecurity(services)
  yield* checkReconcile(services, health)
  yield* checkPending(health)
  yield* checkSubscribers(health)
  for (const feature of services.features) yield* (await feature.findings?.(services)) ?? []
}
