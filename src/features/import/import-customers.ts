import { sql } from 'drizzle-orm'
import type { Transaction } from '../../base/db/connect.ts'
import { isDeadlock } from '../../base/db/failures.ts'
import { IDLE_SECONDS } from '../../base/db/transaction-settings.ts'
import { SECOND } from '../../base/time.ts'
import type { Services } from '../../core/services.ts'
import { lockMemberWithRole, requireRole, type Staff } from '../companies/feature.ts'
import { type ReadOptions, readCustomerFile } from './columns/read-file.ts'
import type { Row } from './columns/row.ts'
import { Memory } from './formats/memory.ts'
import { loadCustomers } from './matching/load-customers.ts'
import { type Plan, planImport, replacementsOf, sizeOfReport } from './matching/plan.ts'
import { lockUpdates, Overtaken, writePlan } from './matching/write-plan.ts'
import { asOnlyImport, runQueued } from './queue.ts'

/** Counted, and not timed as by `untilStored`, because one attempt can take many seconds. */
const ATTEMPTS = 3

/** Postgres ends a transaction that is idle for long, as it would be during a large plan, unless we show that we are alive. */
function keepingAlive<T>(tx: Transaction, work: Promise<T>): Promise<T> {
  const timer = setInterval(() => tx.execute(sql`select`).catch(() => {}), (IDLE_SECONDS * SECOND) / 10)
  return work.finally(() => clearInterval(timer))
}

/** A session is not idle while Postgres waits to send it more records than the network's buffers hold. */
const giveUpOnFrozenReader = sql.raw(`select set_config('tcp_user_timeout', '${IDLE_SECONDS}s', true)`)

interface Job {
  staff: Staff
  rows: Row[]
  dryRun: boolean
  /** In bytes: all that the import may take, and what the rows have left of it. */
  memory: { total: number; left: number }
}

/** A plan is made with no record locked. If one that it changes has changed meanwhile, the plan is made again. */
async function importRows(services: Services, { staff, rows, dryRun, memory }: Job) {
  const { db } = services
  let plan: Plan | undefined
  async function run(tx: Transaction) {
    await tx.execute(giveUpOnFrozenReader)
    await requireRole(tx, staff, 'member')
    if (plan) await lockUpdates(tx, plan)
    // The earlier plan is let go first, because two would double the memory.
    plan = undefined
    const customers = await loadCustomers(tx, staff.companyId, rows, new Memory(memory.left))
    plan = await keepingAlive(tx, planImport(rows, customers))
    // The report is sent when all else has been let go.
    new Memory(memory.total).take(sizeOfReport(plan))
    if (dryRun) return { plan, created: plan.creations.length }
    const created = await writePlan(services, tx, staff, plan)
    // Last, so that the member can be removed meanwhile. Nothing is then imported.
    await lockMemberWithRole(tx, staff, 'member')
    return { plan, created }
  }

  for (let attempt = 1; ; attempt++) {
    try {
      return await (dryRun ? db.transaction(run) : asOnlyImport(db, staff.companyId, run))
    } catch (error) {
      if (!(error instanceof Overtaken || isDeadlock(error)) || attempt === ATTEMPTS) throw error
    }
  }
}

export function importCustomers(
  services: Services,
  staff: Staff,
  bytes: Uint8Array,
  options: ReadOptions & { dryRun: boolean },
) {
  const { dryRun } = options
  return runQueued(services, staff.companyId, bytes.length, async (limits) => {
    const taken = new Memory(limits.memory)
    const { rows, ...reading } = await readCustomerFile(bytes, options, { ...limits, memory: taken })
    const memory = { total: limits.memory, left: taken.left }
    const { plan, created } = await importRows(services, { staff, rows, dryRun, memory })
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
      dryRun,
      ...reading,
    }
  })
}
