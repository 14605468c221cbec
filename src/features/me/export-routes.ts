import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json } from '../../base/http/contract.ts'
import { readDossier, withDossier } from '../../core/dossier.ts'
import { readEventsOfUser } from '../../core/events/read.ts'
import { eventSchema } from '../../core/events/schema.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import type { User } from '../../core/sync/user.ts'
import { userSchema } from '../../core/sync/user.ts'

async function exportUser(services: Services, user: User) {
  // Which operator or member of staff acted is their data, not the user's.
  const events = (await readEventsOfUser(services.db, user)).map((event) =>
    event.actor.id === user.id ? event : { ...event, actor: { ...event.actor, id: null } },
  )
  return { user, ...(await readDossier(services, { user, reader: 'user' })), events }
}

export function exportRoutes(services: Services) {
  return createRouter<UserEnv>().openapi(
    createRoute({
      method: 'get',
      path: '/me/export',
      summary: 'Get all that is held about the caller',
      responses: {
        200: json(withDossier(services, z.object({ user: userSchema, events: z.array(eventSchema) }))),
      },
    }),
    async (c) => c.json(await exportUser(services, c.var.user), 200),
  )
}
