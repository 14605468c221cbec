import { and, eq, gt, isNull } from 'drizzle-orm'
import type { Scope } from '../../base/scope.ts'
import { DAY, SECOND } from '../../base/time.ts'
import { LONG_LAG } from '../events/waiting.ts'
import { secondsBetweenHeartbeats } from '../reconcile/heartbeat.ts'
import type { Services } from '../services.ts'
import { sessions } from '../sessions/tables.ts'
import { type Finding, fail, ok, warn } from './finding.ts'
import { checkReconcile } from './reconcile-findings.ts'
import { readRefusals } from './refusals.ts'
import type { Refusal } from './tables.ts'
import type { Vitals } from './vitals.ts'

// The health of the sync in words, for the status, the console and doctor alike.

const ASK_THE_OUTBOX = 'in the project: select last_failure from auth_sync_outbox.message'

/** A refusal counts until something of its kind has got in since. */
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
            'None has arrived since. If it was your project, mend that; the outbox then sends it again.',
          )
      continue
    }
    const since = and(eq(sessions.scope, scope), isNull(sessions.endedAt), gt(sessions.lastSeenAt, refusedAt))
    if ((await db.select({ id: sessions.id }).from(sessions).where(since).limit(1)).length === 0)
      yield fail(
        `${scope}: a good token was refused at ${at}, and no new one has got in since`,
        `${cause}. When that is mended, sign in once.`,
      )
  }
}

function* checkWebhooks(services: Services, scope: Scope, { arrivals, beats }: Vitals): Generator<Finding> {
  const arrivedAt = arrivals[scope]
  if (!arrivedAt) {
    return yield warn(
      `${scope}: no webhook has ever arrived`,
      `Run the output of "auth-sync sql ${scope}" in the project, then its configure() line, then create a user.`,
    )
  }
  const says = `${scope}: the last webhook arrived at ${arrivedAt.toISOString()}`
  const silence = services.now() - arrivedAt.getTime()
  const beat = beats.find((each) => each.scope === scope)
  if (!beat)
    return yield silence < 7 * DAY
      ? ok(says)
      : warn(says, `If users have changed since, run ${ASK_THE_OUTBOX}`)

  // A project that is only quiet still sends its heartbeat.
  if (silence > 3 * secondsBetweenHeartbeats(services) * SECOND)
    return yield warn(
      `${says}, and its heartbeat has stopped`,
      `Check that pg_cron runs, and run ${ASK_THE_OUTBOX}`,
    )
  const backlog = `${says}, and the outbox held ${beat.backlog} message(s) at its last heartbeat`
  yield beat.backlog > 100
    ? warn(backlog, `Unless a bulk job explains it, run ${ASK_THE_OUTBOX}`)
    : ok(backlog)
}

function* checkContradictions(scope: Scope, { contradictions }: Vitals): Generator<Finding> {
  for (const { count, lastAt } of contradictions.filter((each) => each.scope === scope))
    yield warn(
      `${scope}: Auth contradicted ${count} webhooks, the last at ${lastAt.toISOString()}. A copy of the project, such as staging, is probably sending them`,
      `In the copy, and not in this project, run the output of: auth-sync sql ${scope} --uninstall. Then change the webhook secret.`,
    )
}

const waitingFor = {
  erase: 'to be erased',
  update: 'for their row to be updated',
  link: 'for their records to be linked',
}

function* checkPending({ pending }: Vitals): Generator<Finding> {
  for (const { scope, kind, cause, users } of pending)
    yield warn(
      `${scope}: ${users} user(s) wait ${waitingFor[kind]}. ${cause ?? 'The first attempt was cut off'}`,
      'The chores try again by themselves. To see who waits, run: select * from auth_sync.pending',
    )
}

function* checkSubscribers({ subscribers }: Vitals): Generator<Finding> {
  for (const { name, lag, lagSeconds, failures, stuckOn } of subscribers) {
    const says = `subscriber ${name}: ${lag} event(s) wait, the oldest for ${lagSeconds} s`
    if (failures > 0)
      yield warn(
        `${says}, after ${failures} failed attempt(s)`,
        `onError gets the error, and the log names its kind. If event ${stuckOn?.id} can never be handled, skip it in the console.`,
      )
    else if (lagSeconds > LONG_LAG)
      yield warn(says, 'Check that an instance with this subscriber runs the schedule.')
  }
}

/** The caller brings each scope's `projectFault`, because finding one can take a hundred questions to Auth. */
export async function* findingsOf(
  services: Services,
  vitals: Vitals,
  faults: Partial<Record<Scope, string>>,
): AsyncGenerator<Finding> {
  const refusals = await readRefusals(services.db)
  for (const scope of services.config.scopes) {
    const fault = faults[scope]
    if (fault) yield fail(`${scope}: this is not the project of the users here`, fault)
    yield* checkRefusals(
      services,
      refusals.filter((refusal) => refusal.scope === scope),
      vitals.arrivals[scope],
    )
    yield* checkWebhooks(services, scope, vitals)
    yield* checkContradictions(scope, vitals)
  }
  yield* checkReconcile(services, vitals)
  yield* checkPending(vitals)
  yield* checkSubscribers(vitals)
  for (const feature of services.features) yield* (await feature.findings?.(services)) ?? []
}
