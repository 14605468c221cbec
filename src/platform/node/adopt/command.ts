import { readDatabaseUrl } from '../../../base/config.ts'
import { chosenFeatures } from '../../all-features.ts'
import { changingSchema, refuseObstacles } from '../migrate.ts'
import { runSteps } from '../run-steps.ts'
import type { Terminal } from '../terminal.ts'
import { planAdoption } from './adopt.ts'
import { readCatalog } from './catalog.ts'
import { describeFirstReconcile, readAppRows } from './compare.ts'
import { drizzleKitSteps } from './drizzle-kit-steps.ts'

/** With `dryRun`, every line that it prints is SQL or an SQL comment. */
export async function adoptCommand({ console, env }: Terminal, dryRun = false): Promise<number> {
  const features = chosenFeatures(env)
  const { steps, leftAlone, rows } = await changingSchema(readDatabaseUrl(env), undefined, async (sql) => {
    const plan = await planAdoption(sql, features)
    refuseObstacles(plan)
    if (!dryRun) await runSteps(sql, plan.steps)
    return { ...plan, rows: dryRun ? await readAppRows(sql, await readCatalog(sql)) : new Map() }
  })

  const notes =
    leftAlone.length > 0 ? [`Left alone, as no feature that is on needs them: ${leftAlone.join(', ')}.`] : []
  if (steps.length === 0) notes.push('The database is up to date.')
  else if (!dryRun)
    notes.push(`Adopted the database, in ${steps.length} statement(s). Next: auth-sync reconcile --dry-run`)
  if (steps.length > 0) notes.push(...drizzleKitSteps)
  if (!dryRun) {
    console.log(notes.join('\n'))
    return 0
  }
  for (const { sql, effect } of steps) console.log(effect ? `-- ${effect}\n${sql}` : sql)
  notes.push(...(await describeFirstReconcile(env, rows)), 'Nothing was changed.')
  console.log(`\n${notes.map((note) => `-- ${note}`).join('\n')}`)
  return 0
}
