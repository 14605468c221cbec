import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent } from '../../base/http/contract.ts'
import { byId } from '../../base/http/fields.ts'
import { pageOf, pageQuery } from '../../base/http/paging.ts'
import type { UserEnv } from '../../core/guard/guard.ts'
import type { Services } from '../../core/services.ts'
import { endAllSessions } from '../../core/sessions/end-all-sessions.ts'
import { sessionSchema } from '../../core/sessions/shown-session.ts'
import { endOwnSession, listLiveSessions, signOutInAuth } from './sessions.ts'

export function sessionRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/sessions',
        summary: "List the caller's live sessions",
        request: { query: pageQuery },
        responses: { 200: json(pageOf(sessionSchema.extend({ current: z.boolean() }))) },
      }),
      async (c) =>
        c.json(await listLiveSessions(services.db, c.var.user, c.var.sessionId, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/me/sessions',
        summary: 'End all other sessions',
        responses: noContent,
      }),
      async (c) => {
        const { user, sessionId } = c.var
        await endAllSessions(services, user, { type: 'user', id: user.id }, sessionId)
        await signOutInAuth(services, c.var, 'others')
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/me/sessions/{id}',
        summary: 'End one session',
        request: { params: byId },
        responses: noContent,
      }),
      async (c) => {
        const { id } = c.req.valid('param')
        await endOwnSession(services.db, c.var.user, id)
        if (id === c.var.sessionId) await signOutInAuth(services, c.var, 'local')
        return c.body(null, 204)
      },
    )
}
