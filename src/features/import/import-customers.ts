import { transact } from '../../base/db/transact.ts'
import type { Services } from '../../core/services.ts'
import { lockAs, type Staff } from '../companies/feature.ts'
import { type ReadOptions, readCustomerFile } from './columns/read-file.ts'
import type { Row } from './columns/row.ts'
import { loadCustomers } from './matching/load-customers.ts'
import { type Plan, planImport, replacementsOf } from './matching/plan.ts'
import { lockUpdates, Overtaken, writePlan } from './matching/write-plan.ts'
import { runQueued } from './queue.ts'

/** Counted, and not timed as by `untilStored`, because one attempt can take many seconds. */
const ATTEMPTS = 3

/** A plan is made with no record locked. If one that it changes has changed meanwhile, the plan is made again. */
async function importRows(services: Services, staff: Staff, rows: Row[], dryRun: boolean) {
  let plan: Plan | undefined
  for (let attempt = 1; ; attempt++) {
    try {
      return await transact(services.db, async (tx) => {
        // The lock lasts until commit, so that two imports of one file cannot both create its records.
        await lockAs(tx, staff, 'member')
        if (plan) await lockUpdates(tx, plan)
        // The earlier plan is let go first, because two would double the memory.
        plan = undefined
        plan = await planImport(rows, await loadCustomers(tx, staff.companyId, rows))
        return { plan, created: dryRun ? plan.creations.length : await writePlan(services, tx, staff, plan) }
      })
    } catch (error) {
      if (!(error instanceof Overtaken) || attempt === ATTEMPTS) throw error
    }
  }
}

export function importCustomers(
  services: Services,
  staff: Staff,
  bytes: Uint8Array,
  options: ReadOptions & { dryRun: boolean },
) {
  return runQueued(services, staff.companyId, bytes.length, async (limits) => {
    const { rows, ...reading } = await readCustomerFile(bytes, options, limits)
    const { plan, created } = await importRows(services, staff, rows, options.dryRun)
    const { creations, updated, unchanged, errors, preview } = plan
    if (created < creations.length)
      reading.warnings.push(`A trigger in the database skipped ${creations.length - created} new records.`)
    return {
      created,
      updated,
      unchanged,
      errors,
      preview,
      replacements: replacementsOf(plan),
      dryRun: options.dryRun,
      ...reading,
    }
  })
}
