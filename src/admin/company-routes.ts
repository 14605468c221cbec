import { createRoute, z } from '@hono/zod-openapi'
import { appointOwner, createCompanyFor } from '../companies/ownership.ts'
import { companySchema, memberSchema } from '../companies/schemas.ts'
import { createRouter, json, takesJson } from '../http/contract.ts'
import { byId, id, name } from '../http/fields.ts'
import type { Services } from '../services.ts'
import type { OperatorEnv } from './operator-guard.ts'

export function companyRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies',
        summary: 'Create a company for a business user',
        ...takesJson(z.strictObject({ name, ownerId: id })),
        responses: { 201: json(companySchema) },
      }),
      async (c) => c.json(await createCompanyFor(services.db, c.req.valid('json'), c.var.operator), 201),
    )
    .openapi(
      createRoute({
        method: 'put',
        path: '/companies/{id}/owner',
        summary: 'Make a business user an owner, beside any others',
        ...takesJson(z.strictObject({ userId: id }), { params: byId }),
        responses: { 200: json(memberSchema) },
      }),
      async (c) =>
        c.json(
          await appointOwner(
            services.db,
            c.req.valid('param').id,
            c.req.valid('json').userId,
            c.var.operator,
          ),
          200,
        ),
    )
}
