import { createRoute } from '@hono/zod-openapi'
import type { Database } from '../../base/db/connect.ts'
import { createRouter, json } from '../../base/http/contract.ts'
import { type Appendix, dossierSchema, readDossier } from '../../core/dossier.ts'
import { readEventsOfUser } from '../../core/events/read.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import type { User } from '../../core/sync/user.ts'
import { userSchema } from './account-routes.ts'

async function exportUser(db: Database, user: User, appendix: Appendix) {
  // Which operator or member of staff acted is their data, not the user's.
  const events = (await readEventsOfUser(db, user)).map((event) =>
    event.actor.id === user.id ? event : { ...event, actor: { ...event.actor, id: null } },
  )
  const dossier = await readDossier(db, user)
  // A member can link any record to themselves, so that link shows nothing once they have left.
  const customers = dossier.customers.filter(
    ({ companyId }) =>
      user.scope === 'client' ||
      dossier.memberships.some((seat) => seat.companyId === companyId && seat.isActive),
  )
  return { user, ...dossier, customers, records: await appendix.read(db, user.id, 'user'), events }
}

export function exportRoutes(services: Services, appendix: Appendix) {
  return createRouter<UserEnv>().openapi(
    createRoute({
      method: 'get',
      path: '/me/export',
      summary: 'Get all that is held about the caller',
      responses: { 200: json(dossierSchema.extend({ user: userSchema, records: appendix.schema })) },
    }),
    async (c) => c.json(await exportUser(services.db, c.var.user, appendix), 200),
  )
}
