import { createRoute } from '@hono/zod-openapi'
import { createRouter, json, noContent } from '../../../base/http/contract.ts'
import { byId } from '../../../base/http/fields.ts'
import { pageOf, pageQuery } from '../../../base/http/paging.ts'
import type { UserEnv } from '../../../core/guard/guard.ts'
import type { Services } from '../../../core/services.ts'
import { listOwnCustomers } from '../customers/customers.ts'
import { ownCustomerSchema } from '../schemas.ts'
import { unlinkAsCustomer } from './links.ts'

export function ownCustomerRoutes(services: Services) {
  return createRouter<UserEnv>()
    .openapi(
      createRoute({
        method: 'get',
        path: '/me/customers',
        summary: 'List the customer records that are linked to the caller',
        request: { query: pageQuery },
        responses: { 200: json(pageOf(ownCustomerSchema)) },
      }),
      async (c) => c.json(await listOwnCustomers(services.db, c.var.user.id, c.req.valid('query')), 200),
    )
    .openapi(
      createRoute({
        method: 'delete',
        path: '/me/customers/{id}/link',
        summary: 'Undo the link to a customer record, for good',
        request: { params: byId },
        responses: noContent,
      }),
      async (c) => {
        await unlinkAsCustomer(services, c.var.user.id, c.req.valid('param').id)
        return c.body(null, 204)
      },
    )
}
