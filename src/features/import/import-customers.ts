import { transact } from '../../base/db/transact.ts'
import type { Services } from '../../core/services.ts'
import { lockAs, type Staff } from '../companies/feature.ts'
import { type ReadOptions, readCustomerFile } from './columns/read-file.ts'
import { loadCustomers } from './matching/load-customers.ts'
import { planImport } from './matching/plan.ts'
import { writePlan } from './matching/write-plan.ts'
import { runQueued } from './queue.ts'

export function importCustomers(
  services: Services,
  staff: Staff,
  bytes: Uint8Array,
  options: ReadOptions & { dryRun: boolean },
) {
  return runQueued(services, staff.companyId, bytes.length, async (limits) => {
    const { rows, ...reading } = await readCustomerFile(bytes, options, limits)
    const { creations, updates, unchanged, errors, preview } = await transact(services.db, async (tx) => {
      // The lock lasts until commit, so that two imports of one file cannot both create its records.
      await lockAs(tx, staff, 'member')
      const plan = await planImport(rows, await loadCustomers(tx, staff.companyId, rows))
      if (!options.dryRun) await writePlan(tx, staff, plan)
      return plan
    })
    return {
      created: creations.length,
      updated: updates.length,
      unchanged,
      errors,
      preview,
      dryRun: options.dryRun,
      ...reading,
    }
  })
}
