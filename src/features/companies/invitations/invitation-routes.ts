import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../../base/http/contract.ts'
import { email, moment } from '../../../base/http/fields.ts'
import { pageOf, pageQuery } from '../../../base/http/paging.ts'
import type { Services } from '../../../core/services.ts'
import { type MemberEnv, roleGuard } from '../company/role-guard.ts'
import { inCompany, invitationSchema, itemInCompany, role, roleLabel } from '../schemas.ts'
import { invite, listInvitations, revokeInvitation } from './invitations.ts'

const newInvitation = z.strictObject({
  email,
  role: role.default('member'),
  roleLabel: roleLabel.optional(),
  expiresAt: moment.optional().describe('In 7 days by default, and in 90 at the most'),
})

export function invitationRoutes(services: Services) {
  const admin = roleGuard(services, 'admin')

  return createRouter<MemberEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/companies/{companyId}/invitations',
        summary: 'List the invitations that were neither answered nor revoked (admin)',
        middleware: admin,
        request: { params: inCompany, query: pageQuery },
        responses: { 200: json(pageOf(invitationSchema)), ...refuses('forbidden') },
      }),
      async (c) =>
        c.json(await listInvitations(services.db, c.var.member.companyId, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies/{companyId}/invitations',
        summary: 'Invite somebody by email (admin)',
        ...takesJson(newInvitation, { params: inCompany }, admin),
        responses: {
          201: json(invitationSchema.extend({ token: z.string() }), 'The token is shown only here'),
          ...refuses('already_member'),
        },
      }),
      async (c) => c.json(await invite(services, c.var.member, c.req.valid('json')), 201),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/companies/{companyId}/invitations/{id}',
        summary: 'Revoke an invitation (admin)',
        middleware: admin,
        request: { params: itemInCompany },
        responses: noContent,
      }),
      async (c) => {
        await revokeInvitation(services, c.var.member, c.req.valid('param').id)
        return c.body(null, 204)
      },
    )
}
