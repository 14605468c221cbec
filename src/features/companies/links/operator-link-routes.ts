import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, noContent, refuses, takesJson } from '../../../base/http/contract.ts'
import { byId, id } from '../../../base/http/fields.ts'
import type { OperatorEnv } from '../../../core/feature.ts'
import type { Services } from '../../../core/services.ts'
import { claimCodeSchema, ownCustomerSchema } from '../schemas.ts'
import { issueCodeAsOperator } from './claims.ts'
import { linkAsOperator, unlinkAsOperator } from './links.ts'

export function operatorLinkRoutes(services: Services) {
  return createRouter<OperatorEnv>()
    .openapi(
      createRoute({
        method: 'put',
        path: '/customers/{id}/link',
        summary: 'Link a record to a client, with no proof of their email',
        ...takesJson(z.strictObject({ userId: id }), { params: byId }),
        responses: { 200: json(ownCustomerSchema), ...refuses('already_linked') },
      }),
      async (c) =>
        c.json(
          await linkAsOperator(
            services.db,
            c.req.valid('param').id,
            c.req.valid('json').userId,
            c.var.operator,
          ),
          200,
        ),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/customers/{id}/link',
        summary: 'Undo a link, for good',
        request: { params: byId },
        responses: noContent,
      }),
      async (c) => {
        await unlinkAsOperator(services, c.req.valid('param').id, c.var.operator)
        return c.body(null, 204)
      },
    )
    .openapi(
      createRoute({
        method: 'post',
        path: '/customers/{id}/claim',
        summary: 'Make a code with which the customer links this record',
        request: { params: byId },
        responses: { 201: json(claimCodeSchema), ...refuses('already_linked') },
      }),
      async (c) => c.json(await issueCodeAsOperator(services, c.req.valid('param').id, c.var.operator), 201),
    )
}
