import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../../base/http/contract.ts'
import { byId, name } from '../../../base/http/fields.ts'
import { pageOf, pageQuery } from '../../../base/http/paging.ts'
import type { UserEnv } from '../../../core/guard/guard.ts'
import type { Services } from '../../../core/services.ts'
import { memberSchema, ownInvitationSchema } from '../schemas.ts'
import { acceptInvitation, acceptToken, declineInvitation, listOwnInvitations } from './own-invitations.ts'

const joined = {
  200: json(memberSchema),
  ...refuses('forbidden', 'not_found', 'already_member', 'invitation_expired'),
}

export function ownInvitationRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/invitations',
        summary: 'List the invitations that the caller can accept',
        description: 'It is empty unless Supabase Auth has seen proof that the caller owns their email.',
        request: { query: pageQuery },
        responses: { 200: json(pageOf(ownInvitationSchema)) },
      }),
      async (c) => c.json(await listOwnInvitations(services, c.var.user, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/invitations/{id}/accept',
        summary: "Accept one of the caller's invitations",
        request: { params: byId },
        responses: joined,
      }),
      async (c) => c.json(await acceptInvitation(services, c.var.user, c.req.valid('param').id), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/invitations/{id}/decline',
        summary: "Decline one of the caller's invitations",
        request: { params: byId },
        responses: { ...noContent, ...refuses('forbidden', 'already_member') },
      }),
      async (c) => {
        await declineInvitation(services, c.var.user, c.req.valid('param').id)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/invitations/accept',
        summary: "Accept an invitation to the caller's address by its token",
        ...takesJson(z.strictObject({ token: name })),
        responses: joined,
      }),
      async (c) => c.json(await acceptToken(services, c.var.user.id, c.req.valid('json').token), 200),
    )
}
