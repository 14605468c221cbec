import { createRoute, z } from '@hono/zod-openapi'
import { sql } from 'drizzle-orm'
import { databaseCode } from '../base/db/failures.ts'
import { Problem } from '../base/errors.ts'
import { createRouter, json } from '../base/http/contract.ts'
import type { Services } from './services.ts'

const responses = { 200: json(z.object({ status: z.literal('ok') })) }

export function healthRoutes(services: Services) {
  return createRouter()
    .openapi(createRoute({ method: 'get', path: '/healthz', summary: 'The process is up', responses }), (c) =>
      c.json({ status: 'ok' as const }, 200),
    )
    .openapi(
      createRoute({ method: 'get', path: '/readyz', summary: 'The database answers', responses }),
      async (c) => {
        await services.db.execute(sql`select now()`).catch((error) => {
          throw new Problem('database_unavailable', { reason: databaseCode(error) })
        })
        return c.json({ status: 'ok' as const }, 200)
      },
    )
}
