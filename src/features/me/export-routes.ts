import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, refuses } from '../../base/http/contract.ts'
import { withDossier } from '../../core/dossier.ts'
import { eventSchema } from '../../core/events/schema.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import { userSchema } from '../../core/users/user.ts'
import { exportUser } from './export.ts'

export function exportRoutes(services: Services) {
  return createRouter<UserEnv>().openapi(
    createRoute({
      method: 'get',
      path: '/me/export',
      summary: 'Get all that is held about the caller',
      responses: {
        200: json(withDossier(services, z.object({ user: userSchema, events: z.array(eventSchema) }))),
        ...refuses('too_large'),
      },
    }),
    async (c) =>
      c.newResponse(await exportUser(services, c.var.user), 200, {
        'Content-Type': 'application/json',
      }) as never,
  )
}
