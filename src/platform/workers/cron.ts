import { describeError } from '../../base/log.ts'
import { briefSlice, keepHouse, reconcileIfDue } from '../../core/schedule.ts'
import type { Services } from '../../core/services.ts'

/** The work of one cron event. */
export async function runCron(services: Services): Promise<void> {
  await keepHouse(services)
  await reconcileIfDue(services, briefSlice()).catch((error) => {
    // Cloudflare would log the error's message, which can hold a query's values.
    services.log.error('reconcile failed', describeError(error))
    throw new Error('Reconcile failed')
  })
}
