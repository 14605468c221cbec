import { Hono } from 'hono'
import { batched } from '../base/db/batched.ts'
import { databaseCode, setUpFault } from '../base/db/failures.ts'
import { isReadOnly } from '../base/db/read-only.ts'
import { readSchemaState, schemaFault } from '../base/db/schema-state.ts'
import { Problem } from '../base/errors.ts'
import { tablesOf } from './feature.ts'
import type { Services } from './services.ts'

/** Migrations are never reverted, so once the schema is up to date it is not checked again. */
const upToDate = new WeakSet<Services>()

export async function requireSchema(services: Services): Promise<void> {
  if (upToDate.has(services)) return
  const fault = schemaFault(await readSchemaState(services.db.$client), tablesOf(services.features))
  if (fault) {
    const detail = `The database is not ready, because ${fault.says}. ${fault.mend}`
    throw new Problem('database_unavailable', { detail, reason: detail })
  }
  upToDate.add(services)
}

/**
 * Batched, because anybody can call /readyz. It uses the guard's connections, so busy routes do not make an
 * instance unready.
 */
const ping = batched(async (db, _, callers: undefined[]) => {
  if (await isReadOnly(db)) throw new Problem('database_unavailable', { reason: 'the database is read-only' })
  return callers
}, 1)

export function healthRoutes(services: Services) {
  return new Hono()
    .get('/healthz', (c) => c.json({ status: 'ok' }))
    .get('/readyz', async (c) => {
      await Promise.all([ping(services.db.lanes.guard, 'client', undefined), requireSchema(services)]).catch(
        (error) => {
          throw error instanceof Problem
            ? error
            : new Problem('database_unavailable', {
                reason: setUpFault(error) ?? databaseCode(error),
                cause: error,
              })
        },
      )
      return c.json({ status: 'ok' })
    })
}
