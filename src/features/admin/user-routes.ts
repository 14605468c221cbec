import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json } from '../../base/http/contract.ts'
import { csvFile, csvQuery, sendCsv } from '../../base/http/csv.ts'
import { byId } from '../../base/http/fields.ts'
import { numberedPageOf } from '../../base/http/paging.ts'
import { type Dossier, MAX_LISTED, readDossier, withDossier } from '../../core/dossier.ts'
import { readEventsOfUser } from '../../core/events/read.ts'
import { eventSchema } from '../../core/events/schema.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { adminUserSchema, getUser } from '../../core/users/admin-user.ts'
import { eventNames, readEventNames } from './event-names.ts'
import { listUsers, scanUsers } from './find-users.ts'
import { userFilter, userQuery } from './schemas.ts'

export type FullUser = z.output<typeof fullUser> & Dossier

const fullUser = z.object({ ...adminUserSchema.shape, events: z.array(eventSchema), eventNames })

async function getUserInFull(services: Services, id: string) {
  const user = await getUser(services, id)
  const dossier = await readDossier(services, { user, reader: 'operator', limit: MAX_LISTED + 1 })
  const events = await readEventsOfUser(services.db, user, 100)
  return { ...user, ...dossier, events, eventNames: await readEventNames(services, events) }
}

export function userRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/users',
        summary: 'List or search users, newest first unless sorted',
        request: { query: userQuery },
        responses: {
          200: json(numberedPageOf(adminUserSchema)),
        },
      }),
      async (c) => c.json(await listUsers(services, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/users/export',
        summary: 'Download users as CSV',
        request: { query: userFilter.extend(csvQuery.shape) },
        responses: csvFile,
      }),
      (c) => {
        const { delimiter, ...filter } = c.req.valid('query')
        return sendCsv(c, services.log, {
          filename: 'users.csv',
          delimiter,
          read: (page) => scanUsers(services, filter, page),
          columns: [
            'id',
            'scope',
            'email',
            'phone',
            'globalName',
            'status',
            'bannedUntil',
            'lastLoginAt',
            'loginCount',
            'createdAt',
          ],
        })
      },
    )
    .openapi(
      createRoute({
        method: 'get',
        path: '/users/{id}',
        summary: 'Get a user in full, with their last 100 events',
        request: { params: byId },
        responses: {
          200: json(withDossier(services, fullUser)),
        },
      }),
      async (c) => c.json(await getUserInFull(services, c.req.valid('param').id), 200),
    )
}
