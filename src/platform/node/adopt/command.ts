import { ConfigError, type Environment, readConfig, readDatabaseUrl } from '../../../base/config.ts'
import { createAuthApi } from '../../../base/supabase/auth-api.ts'
import { isAuthTrouble } from '../../../base/supabase/auth-failure.ts'
import { chosenFeatures } from '../../all-features.ts'
import { changingSchema, refuseObstacles } from '../migrate.ts'
import { runSteps } from '../run-steps.ts'
import type { Terminal } from '../terminal.ts'
import { planAdoption } from './adopt.ts'
import { drizzleKitSteps } from './drizzle-kit-steps.ts'

/** Removes from `ids` every user who exists in either project and is not soft-deleted. */
async function removeKnownIds(env: Environment, ids: Set<string>): Promise<void> {
  const config = readConfig(env)
  for (const project of [config.business, config.client]) {
    const auth = project && createAuthApi(project, fetch)
    for (let page = 1; auth && ids.size > 0; page++) {
      const users = await auth.listUsers(page, 1000)
      if (users.length === 0) break
      for (const user of users) if (user.deleted_at == null) ids.delete(user.id)
    }
  }
}

async function countUnknown(env: Environment, rows: string[]): Promise<string> {
  const ids = new Set(rows)
  try {
    await removeKnownIds(env, ids)
    return `${ids.size} of the ${rows.length} rows in users.users are unknown to Supabase. Reconcile deletes none of them without --delete-unknown.`
  } catch (error) {
    if (!(error instanceof ConfigError || isAuthTrouble(error))) throw error
    const cause = error instanceof ConfigError ? error.message.replace(/\s+/g, ' ') : error.reason
    return `The rows that Supabase does not know were not counted. ${cause}`
  }
}

/** With `dryRun`, every line that it prints is SQL or an SQL comment. */
export async function adoptCommand({ console, env }: Terminal, dryRun = false): Promise<number> {
  const features = chosenFeatures(env)
  const { steps, leftAlone, ids } = await changingSchema(readDatabaseUrl(env), undefined, async (sql) => {
    const plan = await planAdoption(sql, features)
    refuseObstacles(plan)
    if (!dryRun) await runSteps(sql, plan.steps)
    const [users] = await sql`select to_regclass('users.users') is not null as exists`
    const rows = dryRun && users?.exists ? await sql`select id from users.users`.values() : []
    return { ...plan, ids: rows.map(([id]): string => id) }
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
  notes.push(await countUnknown(env, ids), 'Nothing was changed.')
  console.log(`\n${notes.map((note) => `-- ${note}`).join('\n')}`)
  return 0
}
