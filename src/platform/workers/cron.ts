import { describeError } from '../../base/log.ts'
import { runSubscriber } from '../../core/events/run-subscriber.ts'
import { briefSlice, keepHouse, reconcileIfDue } from '../../core/schedule.ts'
import type { Services } from '../../core/services.ts'

/** The work of one cron event. */
export async function runCron(services: Services): Promise<void> {
  const slice = briefSlice()
  const results = await Promise.allSettled([
    keepHouse(services, { maxUsers: 4, signal: slice.signal }).then(() => reconcileIfDue(services, slice)),
    ...services.subscriptions.map((subscription) => runSubscriber(services, subscription, slice.signal)),
  ])
  const failures = results.filter((result) => result.status === 'rejected')
  for (const { reason } of failures) services.log.error('scheduled work failed', describeError(reason))
  // Cloudflare would log the errors' own messages, which can hold a query's values.
  if (failures.length > 0) throw new Error('Scheduled work failed')
}
