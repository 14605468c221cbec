import { createRoute } from '@hono/zod-openapi'
import * as z from 'zod'
import { createRouter, json, refuses, takesJson } from '../../../base/http/contract.ts'
import { name } from '../../../base/http/fields.ts'
import type { UserEnv } from '../../../core/guard/guard.ts'
import type { Services } from '../../../core/services.ts'
import { type MemberEnv, roleGuard } from '../company/role-guard.ts'
import { claimCodeSchema, itemInCompany, ownCustomerSchema } from '../schemas.ts'
import { claimCustomer, issueClaimCode } from './claims.ts'

export function issueClaimRoutes(services: Services) {
  return createRouter<MemberEnv>().openapi(
    createRoute({
      method: 'post',
      path: '/companies/{companyId}/customers/{id}/claim',
      summary: 'Make a code with which the customer links this record (member)',
      description: 'It is shown only here, works once, lasts seven days and replaces the earlier one.',
      middleware: roleGuard(services, 'member'),
      request: { params: itemInCompany },
      responses: {
        201: json(claimCodeSchema),
        ...refuses('already_linked'),
      },
    }),
    async (c) => c.json(await issueClaimCode(services, c.var.member, c.req.valid('param').id), 201),
  )
}

export function claimRoutes(services: Services) {
  return createRouter<UserEnv>().openapi(
    createRoute({
      method: 'post',
      path: '/me/customers/claim',
      summary: 'Link a customer record by the code that staff handed over',
      ...takesJson(z.strictObject({ code: name })),
      responses: { 200: json(ownCustomerSchema), ...refuses('not_found', 'already_linked', 'rate_limited') },
    }),
    async (c) => c.json(await claimCustomer(services, c.var.user.id, c.req.valid('json').code), 200),
  )
}
