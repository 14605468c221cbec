import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../base/http/contract.ts'
import { byId, id, properName } from '../../base/http/fields.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { removeMemberAsOperator } from './members/members.ts'
import { createCompanyFor, putMember } from './members/operator-actions.ts'
import { companySchema, memberSchema, role, roleLabel } from './schemas.ts'

export function operatorRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies',
        summary: 'Create a company for a business user',
        ...takesJson(z.strictObject({ name: properName, ownerId: id })),
        responses: { 201: json(companySchema), ...refuses('not_found') },
      }),
      async (c) =>
        c.json(await createCompanyFor(services, services.db, c.req.valid('json'), c.var.operator), 201),
    )
    .openapi(
      createRoute({
        method: 'put',
        path: '/companies/{id}/owner',
        summary: 'Make a business user an owner, beside any others',
        ...takesJson(z.strictObject({ userId: id }), { params: byId }),
        responses: { 200: json(memberSchema) },
      }),
      async (c) => {
        const staff = { companyId: c.req.valid('param').id, userId: c.req.valid('json').userId }
        return c.json(await putMember(services, services.db, staff, { role: 'owner' }, c.var.operator), 200)
      },
    )
    .openapi(
      createRoute({
        method: 'put',
        path: '/companies/{id}/members/{userId}',
        summary: 'Make a business user an active member in this role',
        ...takesJson(z.strictObject({ role, roleLabel: roleLabel.optional() }), {
          params: byId.extend({ userId: id }),
        }),
        responses: { 200: json(memberSchema), ...refuses('last_owner') },
      }),
      async (c) => {
        const { id: companyId, userId } = c.req.valid('param')
        return c.json(
          await putMember(services, services.db, { companyId, userId }, c.req.valid('json'), c.var.operator),
          200,
        )
      },
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/companies/{id}/members/{userId}',
        summary: 'Remove a member, unless they are the last owner',
        request: { params: byId.extend({ userId: id }) },
        responses: { ...noContent, ...refuses('last_owner') },
      }),
      async (c) => {
        const { id: companyId, userId } = c.req.valid('param')
        await removeMemberAsOperator(services, { companyId, userId }, c.var.operator)
        return c.body(null, 204)
      },
    )
}
