import { sql } from 'drizzle-orm'
import { Hono } from 'hono'
import { databaseCode } from '../base/db/failures.ts'
import { Problem } from '../base/errors.ts'
import type { Services } from './services.ts'

export function healthRoutes(services: Services) {
  return new Hono()
    .get('/healthz', (c) => c.json({ status: 'ok' }))
    .get('/readyz', async (c) => {
      await services.db.execute(sql`select now()`).catch((error) => {
        throw new Problem('database_unavailable', { reason: databaseCode(error) })
      })
      return c.json({ status: 'ok' })
    })
}
