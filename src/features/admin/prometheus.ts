import { describeError } from '../../base/log.ts'
import type { Scope } from '../../base/scope.ts'
import { SECOND } from '../../base/time.ts'
import { pendingKinds } from '../../core/access/tables.ts'
import { latencyBounds } from '../../core/monitoring/metrics.ts'
import { groupsOf, isFailure } from '../../core/reconcile/progress.ts'
import type { Services } from '../../core/services.ts'
import { storedFaults } from '../../core/status/faults.ts'
import { readSyncHealth } from '../../core/status/sync-health.ts'
import { authFaults } from './auth-faults.ts'

type Sample = [labels: Record<string, string>, value: number, suffix?: string]

function metricFamily(
  name: string,
  type: 'counter' | 'gauge' | 'histogram',
  help: string,
  samples: Sample[],
): string {
  const quote = (text: string) => `"${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`
  const lines = samples.map(([labels, value, suffix = '']) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${quote(text)}`)
    return `auth_sync_${name}${suffix}${pairs.length > 0 ? `{${pairs.join()}}` : ''} ${value}\n`
  })
  return `# HELP auth_sync_${name} ${help}\n# TYPE auth_sync_${name} ${type}\n${lines.join('')}`
}

function processMetrics({ metrics, config }: Services): string[] {
  const { requests, latency, webhooks, links } = metrics
  let total = 0
  const buckets = latency.counts.map((count, at): Sample => {
    total += count
    return [{ le: String(latencyBounds[at]).replace('Infinity', '+Inf') }, total, '_bucket']
  })
  return [
    metricFamily(
      'requests_total',
      'counter',
      "Requests that a user's guard judged, by ok or the error code.",
      [...requests].map(([outcome, count]) => [{ outcome }, count]),
    ),
    metricFamily('request_duration_seconds', 'histogram', 'The time that the guard took.', [
      ...buckets,
      [{}, latency.sum, '_sum'],
      [{}, total, '_count'],
    ]),
    metricFamily(
      'webhooks_total',
      'counter',
      'Webhooks, by ok or the error code.',
      config.scopes.flatMap((scope) =>
        [...webhooks[scope]].map(([outcome, count]): Sample => [{ scope, outcome }, count]),
      ),
    ),
    metricFamily(
      'links_total',
      'counter',
      'Customer records linked to clients.',
      [...links].map(([by, count]) => [{ by }, count]),
    ),
  ]
}

async function databaseMetrics(services: Services): Promise<string[]> {
  const { db, config } = services
  const [health, inAuth] = await Promise.all([readSyncHealth(db), authFaults(services)])
  const { arrivals, beats, run, subscribers, pending } = health
  const seconds = (time?: Date | null) => (time?.getTime() ?? 0) / SECOND
  const tallies = run ? groupsOf(config).map((scope) => ({ scope, tally: run.progress.tallies[scope] })) : []
  function comparedAt(scope: Scope): number {
    const beat = beats.find((each) => each.scope === scope)
    return run ? Math.max(seconds(run.finishedAt), seconds(beat?.differsSince ?? beat?.arrivedAt)) : 0
  }
  const results = ['created', 'updated', 'deleted', 'missing', 'refused'] as const
  return [
    metricFamily(
      'fault',
      'gauge',
      '1 for each fault outside the service, while it lasts. The status explains it.',
      [...storedFaults(services, health), ...inAuth].map(({ name, scope }) => [
        { name, ...(scope && { scope }) },
        1,
      ]),
    ),
    metricFamily(
      'last_webhook_timestamp_seconds',
      'gauge',
      'When the last webhook or heartbeat arrived, or 0.',
      config.scopes.map((scope) => [{ scope }, seconds(arrivals[scope]?.arrivedAt)]),
    ),
    metricFamily(
      'outbox_backlog',
      'gauge',
      "The messages in the project's outbox at its last heartbeat.",
      beats.map(({ scope, backlog }) => [{ scope }, backlog]),
    ),
    metricFamily('reconcile_timestamp_seconds', 'gauge', 'When the last run finished, or 0.', [
      [{}, seconds(run?.finishedAt)],
    ]),
    metricFamily(
      'compared_timestamp_seconds',
      'gauge',
      'When a reconcile last finished, or a heartbeat last showed that none was needed. 0 before the first reconcile.',
      config.scopes.map((scope) => [{ scope }, comparedAt(scope)]),
    ),
    metricFamily(
      'reconcile_failed',
      'gauge',
      '1 if the last run failed or held something back.',
      tallies.map(({ scope, tally }) => [{ scope }, Number(isFailure(tally))]),
    ),
    metricFamily(
      'reconcile_users',
      'gauge',
      'What the last run found.',
      tallies.flatMap(({ scope, tally }) =>
        results.map((result): Sample => [{ scope, result }, tally[result]]),
      ),
    ),
    metricFamily(
      'pending_users',
      'gauge',
      'Users whose erasure, update or link the chores are retrying.',
      pendingKinds.map((kind) => [
        { kind },
        pending.reduce((sum, each) => sum + (each.kind === kind ? each.users : 0), 0),
      ]),
    ),
    metricFamily(
      'subscriber_lag_seconds',
      'gauge',
      'The age of the oldest event that waits.',
      subscribers.map(({ name, lagSeconds }) => [{ name }, lagSeconds]),
    ),
  ]
}

/**
 * Returns Prometheus's text format. The in-memory counters matter most in an outage, so they are returned
 * even if the database is down.
 */
export async function renderMetrics(services: Services): Promise<string> {
  const stored = await databaseMetrics(services).catch((error) => {
    services.log.warn('could not read the metrics in the database', describeError(error))
    return []
  })
  const up = metricFamily('database_up', 'gauge', '1 if the database answered.', [
    [{}, Number(stored.length > 0)],
  ])
  return [...processMetrics(services), up, ...stored].join('')
}
