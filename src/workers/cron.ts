import { describeError } from '../log.ts'
import type { Services } from '../services.ts'
import { briefSlice, keepHouse, reconcileIfDue } from '../sync/schedule.ts'

/** The work of one cron event. */
export async function runCron(services: Services): Promise<void> {
  await keepHouse(services)
  await reconcileIfDue(services, briefSlice()).catch((error) => {
    // Cloudflare would log the error's message, which can hold a query's values.
    services.log.error('reconcile failed', describeError(error))
    throw new Error('Reconcile failed')
  })
}
