import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { Problem } from '../../base/errors.ts'
import { createRouter, json, refuses } from '../../base/http/contract.ts'
import { MAX_LISTED, readDossier, withDossier } from '../../core/dossier.ts'
import { readEventsOfUser } from '../../core/events/read.ts'
import { eventSchema } from '../../core/events/schema.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import type { User } from '../../core/users/user.ts'
import { userSchema } from '../../core/users/user.ts'

/** Throws if any list is too long, because a truncated export would look complete. */
function refuseLongLists(part: object): void {
  for (const [name, value] of Object.entries(part)) {
    if (!Array.isArray(value)) refuseLongLists(typeof value === 'object' ? (value ?? {}) : {})
    else if (value.length > MAX_LISTED)
      throw new Problem('too_large', {
        detail: `An export holds at most 50,000 rows in each list, and you have more in "${name}". Ask the platform's support for a full copy.`,
      })
  }
}

async function exportUser(services: Services, user: User) {
  // Hide the id of any operator or staff member who acted. That id is their personal data, not the user's.
  const events = (await readEventsOfUser(services.db, user, MAX_LISTED + 1)).map((event) =>
    event.actor.id === user.id ? event : { ...event, actor: { ...event.actor, id: null } },
  )
  const exported = { user, ...(await readDossier(services, { user, reader: 'user' })), events }
  refuseLongLists(exported)
  return exported
}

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
    async (c) => c.json(await exportUser(services, c.var.user), 200),
  )
}
