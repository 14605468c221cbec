import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, takesJson } from '../../base/http/contract.ts'
import { byId, id, properName } from '../../base/http/fields.ts'
import type { OperatorEnv } from '../../core/feature.ts'
import type { Services } from '../../core/services.ts'
import { appointOwner, createCompanyFor } from './ownership.ts'
import { companySchema, memberSchema } from './schemas.ts'

export function operatorRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'post',
        path: '/companies',
        summary: 'Create a company for a business user',
        ...takesJson(z.strictObject({ name: properName, ownerId: id })),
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
