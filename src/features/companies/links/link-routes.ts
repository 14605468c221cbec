import { createRoute } from '@hono/zod-openapi'
import { createRouter, json, noContent, refuses } from '../../../base/http/contract.ts'
import type { Services } from '../../../core/services.ts'
import { type MemberEnv, roleGuard } from '../company/role-guard.ts'
import { customerSchema, itemInCompany } from '../schemas.ts'
import { linkSelf, unlinkAsStaff } from './links.ts'

export function linkRoutes(services: Services) {
  const link = {
    path: '/companies/{companyId}/customers/{id}/link',
    middleware: roleGuard(services, 'member'),
    request: { params: itemInCompany },
  } as const

  return createRouter<MemberEnv>()
    .openapi(
      createRoute({
        method: 'put',
        ...link,
        summary: 'Link the record to the calling member (member)',
        responses: { 200: json(customerSchema), ...refuses('already_linked') },
      }),
      async (c) => c.json(await linkSelf(services.db, c.var.member, c.req.valid('param').id), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        ...link,
        summary: 'Undo a link, for good (member)',
        responses: noContent,
      }),
      async (c) => {
        await unlinkAsStaff(services, c.var.member, c.req.valid('param').id)
        return c.body(null, 204)
      },
    )
}
