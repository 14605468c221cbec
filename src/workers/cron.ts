import { describeError } from '../log.ts'
import type { Services } from '../services.ts'
import { keepHouse, reconcileIfDue } from '../sync/schedule.ts'
import { SECOND } from '../time.ts'

/** The work of one cron event. The slice leaves room for chores within the free plan's 50 subrequests. */
export async function runCron(services: Services): Promise<void> {
  await keepHouse(services)
  await reconcileIfDue(services, { maxCalls: 30, signal: AbortSignal.timeout(20 * SECOND) }).catch(
    (error) => {
      // Cloudflare would log the error's message, which can hold a query's values.
      services.log.error('reconcile failed', describeError(error))
      throw new Error('Reconcile failed')
    },
  )
}
